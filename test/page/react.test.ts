import { buildSync } from 'esbuild';
import { scroll } from 'render-crawl';
import { beforeAll, expect, test } from 'vitest';
import { root } from '../support/harness.js';
import { renderAll } from '../support/pages.js';

const source = `
  import { lazy, startTransition, Suspense, use, useEffect, useState } from 'react';
  import { createRoot } from 'react-dom/client';
  const get = (v) => fetch('/api?ms=60&v=' + v).then((response) => response.json());

  function Clock() {
    const [time, setTime] = useState(0);
    useEffect(() => void setInterval(() => setTime(Date.now()), 1000), []);
    return <time>{time}</time>;
  }
  const Slow = ({ text }) => {
    for (const end = performance.now() + 2; performance.now() < end; );
    return <li>{text}</li>;
  };
  const Details = lazy(async () => {
    const { name } = await import('/chunk.js');
    const more = get(name);
    return { default: () => <p id="out">{use(more)}</p> };
  });
  function Suspended() {
    const [text, setText] = useState();
    useEffect(() => void get('pet').then((value) => startTransition(() => setText(value))), []);
    if (!text) return <h1>Shop</h1>;
    return <><ul>{Array.from({ length: 30 }, (_, key) => <Slow key={key} text={text} />)}</ul><Suspense><Details /></Suspense></>;
  }

  // A table that the window scrolls, with spacers in the place of the rows that are not drawn.
  function Table() {
    const [first, setFirst] = useState(0);
    useEffect(() => addEventListener('scroll', () => setFirst(Math.min(460, Math.max(0, Math.floor(scrollY / 30) - 5)))), []);
    const rows = Array.from({ length: 40 }, (_, k) => first + k);
    return <table style={{ borderSpacing: 0 }}><tbody>
      <tr style={{ height: first * 30 }} />
      {rows.map((i) => <tr className="row" key={i} style={{ height: 30 }}><td>{Math.floor(i / 3)}</td></tr>)}
      <tr style={{ height: (460 - first) * 30 }} />
    </tbody></table>;
  }
  createRoot(app).render(<><Clock />{location.pathname === '/table' ? <Table /> : <Suspended />}</>);`;

let crawl;
beforeAll(async () => {
  const { outputFiles } = buildSync({
    stdin: { contents: source, loader: 'jsx', resolveDir: root },
    external: ['/chunk.js'],
    ...{ bundle: true, minify: true, write: false, format: 'esm', jsx: 'automatic' },
  });
  const script = (code: string) => (_req, res) => res.writeHead(200, { 'content-type': 'text/javascript' }).end(code);
  const page = '<div id=app></div><script type=module src=/app.js></script>';
  crawl = await renderAll(
    { suspended: { page }, table: { page, actions: [scroll({ collect: 'tr.row' })] } },
    { routes: { '/app.js': script(outputFiles[0].text), '/chunk.js': script(`export const name = 'done';`) } },
  );
});

test('a React app settles after its transition, its lazy chunk and its suspended fetch', () => {
  expect(crawl.texts('suspended', '#out')).toEqual(['done']);
});

test('a virtual React table gives each of its rows, equal neighbours too', () => {
  expect(crawl.texts('table', 'tbody > tr.row')).toEqual(
    Array.from({ length: 500 }, (_, i) => String(Math.floor(i / 3))),
  );
});
