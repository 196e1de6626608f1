import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { LRUCache } from 'lru-cache';
import { json, type Reply } from './reply.js';
import { stories } from './stories.js';

const ACCOUNT = `Basic ${btoa('demo:shoebox')}`;
/** So few that a login expires in the middle of a crawl of the favourites. */
const PAGES_PER_LOGIN = 5;

/** The part of the API that needs a login. */
export function membersApi() {
  const pagesLeft = new LRUCache<string, number>({ max: 1000 });
  const pets = stories.filter(({ topic }) => topic === 'Pets').map(({ slug, title, text }) => ({ slug, title, text }));
  return {
    signIn({ headers }: IncomingMessage): Reply {
      if (headers.authorization !== ACCOUNT) return json({ error: 'Wrong name or password.' }, 401);
      const token = randomUUID();
      pagesLeft.set(token, PAGES_PER_LOGIN);
      return json({}, 200, { 'set-cookie': `member=${token}; Path=/; HttpOnly` });
    },
    favourites({ headers }: IncomingMessage, slug?: string): Reply {
      const token = /\bmember=([\w-]+)/.exec(headers.cookie ?? '')?.[1] ?? '';
      const left = pagesLeft.get(token);
      if (!left) return json({ error: 'Sign in first.' }, 401);
      pagesLeft.set(token, left - 1);
      return json(slug ? pets.filter((pet) => pet.slug === slug) : pets);
    },
  };
}
