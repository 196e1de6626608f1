import { createHash, randomUUID } from 'node:crypto';
import { STATUS_CODES } from 'node:http';
import { promisify } from 'node:util';
import { gzip as gzipWithCallback } from 'node:zlib';
import type { Response } from '../../core/response.js';
import { version } from '../../util/package.js';
import { AppendFile } from '../append-file.js';
import { cannotAdd, type Format } from '../format.js';
import { checkGzip } from '../gzip.js';

/** The body is stored decoded, so the first three would lie. Cookies are credentials, and archives get shared. */
const LEFT_OUT = new Set(['content-encoding', 'transfer-encoding', 'content-length', 'set-cookie']);

const headerLines = (headers: Record<string, string | number>): string =>
  Object.entries(headers)
    .map(([name, value]) => `${`${name}: ${value}`.replace(/[\r\n]+/g, ' ')}\r\n`)
    .join('');
const digest = (bytes: Buffer): string => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;

function record(type: string, headers: Record<string, string>, block: Buffer): Buffer {
  const head = headerLines({
    'WARC-Type': type,
    'WARC-Record-ID': `<urn:uuid:${randomUUID()}>`,
    'WARC-Date': new Date().toISOString(),
    ...headers,
    'Content-Length': block.length,
  });
  return Buffer.concat([Buffer.from(`WARC/1.1\r\n${head}\r\n`), block, Buffer.from('\r\n\r\n')]);
}

function responseRecord(response: Response): Buffer {
  const { status, body, rendered } = response;
  const headers = Object.fromEntries(Object.entries(response.headers).filter(([name]) => !LEFT_OUT.has(name)));
  if (typeof response.parts.body === 'string') {
    headers['content-type'] = `${headers['content-type']?.split(';')[0] ?? 'text/html'}; charset=utf-8`;
  }
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n${headerLines({ ...headers, 'content-length': body.length })}\r\n`;
  const url = Object.assign(new URL(response.url), { username: '', password: '' });
  return record(
    'response',
    {
      'WARC-Target-URI': url.href,
      'WARC-Payload-Digest': digest(body),
      ...(rendered && { 'WARC-JSON-Metadata': '{"rendered":true}' }),
      'Content-Type': 'application/http; msgtype=response',
    },
    Buffer.concat([Buffer.from(head), body]),
  );
}

/** Its rows are `{ response }`, not items. With gzip each record is a member, which is how archive tools seek. */
export const format: Format = {
  gzips: true,
  async open({ file, shown, gzip, commit }) {
    const out = new AppendFile(file, commit);
    const pack = gzip ? promisify(gzipWithCallback) : async (bytes: Buffer): Promise<Buffer> => bytes;
    try {
      if (out.size === 0) {
        const about = headerLines({ software: `render-crawl/${version}`, format: 'WARC File Format 1.1' });
        await out.add(
          0,
          await pack(record('warcinfo', { 'Content-Type': 'application/warc-fields' }, Buffer.from(about))),
        );
      } else if (gzip) await checkGzip(file, shown);
      else if (`${out.read(0, 5)}${out.read(Math.max(0, out.size - 4), 4)}` !== 'WARC/\r\n\r\n') {
        throw cannotAdd(shown, 'it is not a whole WARC file');
      }
    } catch (error) {
      out.close();
      throw error;
    }
    return {
      async write(rows) {
        const responses = rows.flatMap(({ response }): Response[] => [response, ...response.captured]);
        await out.add(rows.length, Buffer.concat(await Promise.all(responses.map((one) => pack(responseRecord(one))))));
      },
      release: () => out.close(),
    };
  },
};
