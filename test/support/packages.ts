import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './harness.js';

export const text = (type: string, body: string | Buffer) => (_req, res) =>
  res.writeHead(200, { 'content-type': `${type}; charset=utf-8` }).end(body);
export const packaged = (path: string) =>
  text(path.endsWith('.css') ? 'text/css' : 'text/javascript', readFileSync(join(root, 'node_modules', path)));
/** Keeps an app that we did not write from asking any other host for a font or a badge. */
export const localOnly = `<meta http-equiv=Content-Security-Policy content="default-src 'self' 'unsafe-inline' 'unsafe-eval' data:">`;
