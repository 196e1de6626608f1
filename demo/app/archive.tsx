import { type ReactNode, useState } from 'react';
import type { Batch } from '../stories.js';
import { useApi } from './hooks.js';
import { navigate } from './router.js';

/** A table whose search, pages and rows have no URLs, as in many apps. */
export function Archive(): ReactNode {
  const [{ query, from }, setView] = useState({ query: '', from: 0 });
  const batch = useApi<Batch>(`feed?from=${from}&q=${encodeURIComponent(query)}`);
  const next = (): void => setView({ query, from: from + (batch?.posts.length ?? 0) });
  return (
    <section className="hero">
      <h1>Archive</h1>
      <form className="controls" action={(form) => setView({ query: String(form.get('query')), from: 0 })}>
        <input id="query" name="query" defaultValue={query} placeholder="A word" aria-label="A word" />
        <button type="submit">Search</button>
      </form>
      <table>
        <thead>
          <tr>
            <th>Title</th>
            <th>Topic</th>
          </tr>
        </thead>
        <tbody>
          {batch?.posts.map(({ slug, title, topic }) => (
            <tr key={slug} className="entry" onClick={() => navigate(`/stories/${slug}`)}>
              <td>{title}</td>
              <td>{topic}</td>
            </tr>
          ))}
        </tbody>
      </table>
      <div className="controls">
        <button type="button" className="quiet" disabled={from === 0} onClick={() => setView({ query, from: 0 })}>
          First
        </button>
        <button type="button" className="next" disabled={!batch?.more} onClick={next}>
          Next
        </button>
      </div>
    </section>
  );
}
