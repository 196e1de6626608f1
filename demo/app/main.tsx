import { type ReactNode, useState } from 'react';
import { createRoot } from 'react-dom/client';
import type { Post } from '../stories.js';
import { Archive } from './archive.js';
import { Feed } from './feed.js';
import { useApi } from './hooks.js';
import { Favourite, Favourites, Login } from './members.js';
import { Link, usePath } from './router.js';
import { Missing, Story } from './story.js';
import { Topics } from './topics.js';
import './style.css';

function Consent(): ReactNode {
  const [open, setOpen] = useState(!document.cookie.includes('shoebox='));
  function answer(choice: string): void {
    // biome-ignore lint/suspicious/noDocumentCookie: not every browser has the Cookie Store API
    document.cookie = `shoebox=${choice}; path=/`;
    setOpen(false);
  }
  if (!open) return null;
  return (
    <div className="veil">
      <div role="dialog" aria-modal="true" aria-labelledby="consent-title">
        <h2 id="consent-title">Care for a cookie?</h2>
        <p>There is only one, and all that it remembers is that you have answered this.</p>
        <button type="button" id="accept" onClick={() => answer('yes')}>
          Accept
        </button>
        <button type="button" className="quiet" onClick={() => answer('no')}>
          Decline
        </button>
      </div>
    </div>
  );
}

function Credits(): ReactNode {
  const posts = useApi<Post[]>('credits');
  return (
    <section className="hero">
      <h1>Credits</h1>
      <table>
        <tbody>
          {posts?.map(({ slug, title, credit, licence }) => (
            <tr key={slug}>
              <td>
                <Link href={`/stories/${slug}`}>{title}</Link>
              </td>
              <td>{credit}</td>
              <td>{licence}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}

const PAGES: Record<string, ReactNode> = {
  '/': (
    <>
      <Feed />
      <Consent />
    </>
  ),
  '/archive': <Archive />,
  '/topics': <Topics />,
  '/favourites': <Favourites />,
  '/login': <Login />,
  '/credits': <Credits />,
};

function Route(): ReactNode {
  const path = usePath();
  const [, section, slug] = /^\/(stories|favourites)\/([\w-]+)$/.exec(path) ?? [];
  if (slug) return section === 'stories' ? <Story key={slug} slug={slug} /> : <Favourite key={slug} slug={slug} />;
  return PAGES[path] ?? <Missing />;
}

createRoot(document.getElementById('root') as HTMLElement).render(
  <>
    <header>
      <Link href="/" className="brand">
        Shoebox
      </Link>
      <nav>
        <Link href="/">Gallery</Link>
        <Link href="/archive">Archive</Link>
        <Link href="/topics">Topics</Link>
        <Link href="/favourites">Favourites</Link>
        <Link href="/credits">Credits</Link>
      </nav>
    </header>
    <main>
      <Route />
    </main>
    <footer>The demo site of render-crawl, served from your own machine.</footer>
  </>,
);
