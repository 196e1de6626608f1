import type { Reply } from '../api.js';

const TIMEOUT = 120_000;

function withToken(path: string, query: Record<string, string> = {}): string {
  const token = new URLSearchParams(location.search).get('token') ?? '';
  return `${path}?${new URLSearchParams({ ...query, token })}`;
}

export const imageUrl = (id: string, size: 'small' | 'large'): string => withToken(`/images/${size}/${id}`);

/** Rejects with the server's own words when it refuses. */
async function call(url: string, init?: RequestInit): Promise<Reply> {
  const answer = await fetch(url, { ...init, signal: AbortSignal.timeout(TIMEOUT) }).catch(() => {
    throw new Error('The review does not answer. Run "render-crawl dataset review" again, and open its new URL.');
  });
  const body = await answer.json();
  if (!answer.ok) throw new Error(body.error);
  return body;
}

export const get = (path: string, query: Record<string, string>): Promise<Reply> => call(withToken(path, query));

export const post = (path: string, body: object): Promise<Reply> =>
  call(withToken(path), { method: 'POST', body: JSON.stringify(body) });
