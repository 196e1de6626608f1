import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import sharp from 'sharp';
import { draw } from './draw.js';
import { membersApi } from './members.js';
import photos from './photos.json' with { type: 'json' };
import { json, type Reply } from './reply.js';
import { FLAKY, type Post, type Story, stories, TOPICS } from './stories.js';

/** The same port each time keeps the images' URLs the same, so a second crawl knows what it has judged. */
export const PORT = 4680;
const PAGE_SIZE = 6;
const PAGES = ['/', '/archive', '/topics', '/favourites', '/login', '/credits'];

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

async function bundle(): Promise<Map<string, Reply>> {
  const { outputFiles } = await build({
    entryPoints: { app: here('app/main.tsx') },
    outdir: 'unused',
    write: false,
    bundle: true,
    minify: true,
    jsx: 'automatic',
  });
  return new Map(
    outputFiles.map(({ path, contents }): [string, Reply] =>
      path.endsWith('.css')
        ? ['/app.css', [200, 'text/css', contents]]
        : ['/app.js', [200, 'text/javascript', contents]],
    ),
  );
}

function sitemap(origin: string): Reply {
  const entries = stories.map(({ slug }) => `<url><loc>${origin}/stories/${slug}</loc></url>`).join('\n');
  return [200, 'application/xml', `<urlset xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">${entries}</urlset>`];
}

function topicFile(topic: string): Reply {
  const rows = stories.filter((story) => story.topic === topic).map(({ slug, title }) => `${slug},"${title}"\n`);
  return [200, 'text/csv', `slug,title\n${rows.join('')}`];
}

/** Serves the gallery on loopback. `files` gives each photo's path; without it the images are drawn. */
export async function serveDemo(files?: ReadonlyMap<string, string>): Promise<{ url: string; close(): void }> {
  const [assets, shell] = await Promise.all([bundle(), readFile(here('app/index.html'))]);
  const folder = files ? 'photos' : 'drawings';
  const members = membersApi();
  let failedOnce = false;

  function post({ file, repost: _, ...story }: Story): Post {
    const photo = files && photos.find((entry) => entry.file === file);
    const { credit, licence } = photo ?? { credit: 'Drawn by the demo', licence: 'MIT' };
    return { ...story, credit, licence, cover: `/${folder}/covers/${story.slug}.jpg` };
  }

  async function image({ file, repost }: Story, cover: boolean): Promise<Reply> {
    const width = cover ? 560 : repost ? 600 : undefined;
    const image = sharp(files?.get(file) ?? Buffer.from(draw(file))).resize({ width, withoutEnlargement: true });
    return [200, 'image/jpeg', await image.jpeg({ quality: repost ? 70 : 88 }).toBuffer()];
  }

  async function answer(req: IncomingMessage): Promise<Reply> {
    const { origin, pathname, searchParams } = new URL(req.url ?? '/', `http://127.0.0.1:${req.socket.localPort}`);
    if (pathname === '/api/login') return members.signIn(req);
    if (pathname.startsWith('/api/favourites')) return members.favourites(req, pathname.split('/')[3]);
    const story = stories.find(({ slug }) => pathname.split(/[/.]/).includes(slug));
    if (pathname === '/api/feed') {
      const from = Number(searchParams.get('from')) || 0;
      const wanted = (searchParams.get('q') ?? '').toLowerCase();
      const found = stories.filter(({ title, text }) => `${title} ${text}`.toLowerCase().includes(wanted));
      return json({ posts: found.slice(from, from + PAGE_SIZE).map(post), more: from + PAGE_SIZE < found.length });
    }
    if (pathname === '/api/credits') return json(stories.map(post));
    if (story && pathname.startsWith('/api/stories/')) return json(post(story));
    if (story && pathname.startsWith('/api/originals/')) {
      if (story.slug !== FLAKY || failedOnce) return json({ src: `/${folder}/${story.slug}.jpg` });
      failedOnce = true;
      return json({ error: 'The darkroom is busy.' }, 503);
    }
    if (story && pathname.startsWith(`/${folder}/`)) return image(story, pathname.includes('/covers/'));
    if (pathname === '/robots.txt') return [200, 'text/plain', 'User-agent: *\nAllow: /\n'];
    if (pathname === '/sitemap.xml') return sitemap(origin);
    const topic = TOPICS.find((name) => pathname === `/files/${name.toLowerCase()}.csv`);
    if (topic) return topicFile(topic);
    const known = [...PAGES, ...(story ? [`/stories/${story.slug}`, `/favourites/${story.slug}`] : [])].includes(
      pathname,
    );
    return assets.get(pathname) ?? [known ? 200 : 404, 'text/html; charset=utf-8', shell];
  }

  const server = createServer(async (req, res) => {
    const [status, type, body, headers] = await answer(req).catch((error): Reply => [500, 'text/plain', String(error)]);
    const lasting = status === 200 && type !== 'application/json';
    res
      .writeHead(status, { 'content-type': type, 'cache-control': lasting ? 'max-age=60' : 'no-store', ...headers })
      .end(body);
  });
  const listen = (port: number): Promise<unknown> => once(server.listen(port, '127.0.0.1'), 'listening');
  await listen(PORT).catch(() => listen(0));
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    close: () => server.close().closeAllConnections(),
  };
}
