import { createHash } from 'node:crypto';
import { percentEncode } from './encoding.js';
import type { FormEntry } from './form-fields.js';

const crlf = (text: string): string => text.replace(/\r\n|[\r\n]/g, '\r\n');
const textOf = (value: FormEntry[1]): string => crlf(typeof value === 'string' ? value : value.filename);

/** A character that the encoding lacks becomes `&#N;`, as it does in a browser. */
function encodeText(text: string, encoding: string): Buffer {
  if (encoding === 'utf-8') return Buffer.from(text);
  const bytes = percentEncode(text, encoding, '%').replace(/%(..)/g, (_all, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return Buffer.from(bytes, 'latin1');
}

export function urlEncoded(entries: FormEntry[], encoding: string): string {
  const encode = (text: string): string => percentEncode(text, encoding, ' !"#$%&\'()+,/:;<=>?@[\\]^`{|}~', true);
  return entries.map(([name, value]) => `${encode(crlf(name))}=${encode(textOf(value))}`).join('&');
}

function multipart(entries: FormEntry[], encoding: string): { type: string; body: Buffer } {
  const quoted = (text: string): string => `"${text.replace(/["\r\n]/g, encodeURIComponent)}"`;
  const parts = entries.map(([name, value]) => {
    const head = `Content-Disposition: form-data; name=${quoted(crlf(name))}`;
    if (typeof value === 'string') return encodeText(`${head}\r\n\r\n${crlf(value)}`, encoding);
    const type = value.type?.replace(/[^ -~]/g, '') || 'application/octet-stream';
    const fileHead = `${head}; filename=${quoted(value.filename)}\r\nContent-Type: ${type}\r\n\r\n`;
    return Buffer.concat([encodeText(fileHead, encoding), Buffer.from(value.content)]);
  });
  // A boundary made from the content cannot occur in it, and lets two equal submissions be seen as duplicates.
  const digest = parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest('hex');
  const boundary = `----FormBoundary${digest.slice(0, 32)}`;
  const framed = parts.flatMap((part) => [Buffer.from(`--${boundary}\r\n`), part, Buffer.from('\r\n')]);
  return {
    type: `multipart/form-data; boundary=${boundary}`,
    body: Buffer.concat([...framed, Buffer.from(`--${boundary}--\r\n`)]),
  };
}

/** The body of a POST form, and its content type. */
export function formBody(entries: FormEntry[], enctype: string, encoding: string): { type: string; body: Buffer } {
  if (enctype === 'multipart/form-data') return multipart(entries, encoding);
  if (enctype !== 'text/plain') {
    return { type: 'application/x-www-form-urlencoded', body: Buffer.from(urlEncoded(entries, encoding)) };
  }
  const lines = entries.map(([name, value]) => `${crlf(name)}=${textOf(value)}\r\n`);
  return { type: enctype, body: encodeText(lines.join(''), encoding) };
}
