import { createServer } from 'node:https';
import { expect, test, vi } from 'vitest';
import { inTurn, textOf } from '../support/browser.js';
import { authority } from '../support/certificates.js';
import { httpProxy, listen, withoutMachineProxies } from '../support/http.js';

withoutMachineProxies();

test.for(['direct', 'through a proxy'])(
  'the browser trusts NODE_EXTRA_CA_CERTS, and no more than that: %s',
  async (way, context) => {
    const [ours, other] = [authority(context, 'Ours'), authority(context, 'Other')];
    vi.stubEnv('NODE_EXTRA_CA_CERTS', ours.file);
    const serve = async (identity, body = 'wrong', type = 'text/html') => {
      const server = createServer(identity, (_req, res) => res.writeHead(200, { 'content-type': type }).end(body));
      return `https://127.0.0.1:${await listen(server)}/`;
    };
    const filler = '/* filler */'.repeat(100_000);
    const script = await serve(
      ours.issue('IP:127.0.0.1'),
      `${filler} document.body.append('there')`,
      'text/javascript',
    );
    const page = await serve(ours.issue('IP:127.0.0.1'), `<body>hello <script src="${script}"></script>`);
    const otherName = await serve(ours.issue('DNS:other.test'));
    const forged = other.issue('IP:127.0.0.1');
    const withOursAppended = await serve({ ...forged, cert: forged.cert + ours.cert });
    const proxy = way === 'direct' ? undefined : await httpProxy('me:secret');
    const { results } = await inTurn([page, otherName, withOursAppended], {
      proxy: proxy && `http://me:secret@${proxy.host}`,
    });
    expect([textOf(results[0]), results[1].fault, results[2].fault]).toEqual(['hello there', 'tls', 'tls']);
    expect(results[2].message).toContain('NODE_EXTRA_CA_CERTS');
    if (proxy) expect(proxy.seen).toContain(`CONNECT ${new URL(script).host}`);
  },
);
