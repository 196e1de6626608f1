import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import type { Feed, FeedLayout, FeedWriter } from '../core/output.js';
import type { Runtime } from '../core/runtime.js';
import { asFatal, codeOf } from '../file-stores/faults.js';
import { unlessAborted } from '../util/deadline.js';
import { printable } from '../util/terminal-text.js';
import { FileJournal } from './journal.js';
import { loadFormat, type Plan } from './plan.js';
import { stagedWriter } from './staged.js';

/** Tells whether the reader was still there. */
type Send = (data: string | Buffer) => Promise<boolean>;

function layoutWriter(layout: FeedLayout, send: Send, sent: (items: number) => void): FeedWriter {
  let first = true;
  return {
    async write(items) {
      const text = (first ? layout.head : '') + layout.rows(items, first);
      first = false;
      if (await send(text)) sent(items.length);
    },
    finish: async () => void (await send((first ? layout.head : '') + layout.tail)),
    release() {},
  };
}

/** A feed to standard output or another pipe. Items are counted after they are sent, so a kill may repeat some. */
export async function openPipeFeed(
  plan: Plan,
  runtime: Runtime,
  journalFolder: string | undefined,
  onClosed: (shown: string) => void,
): Promise<Feed> {
  const shown = plan.template === '-' ? 'standard output' : plan.template;
  const out: Writable & { isTTY?: boolean } = plan.template === '-' ? process.stdout : createWriteStream(plan.template);
  const journal = journalFolder ? new FileJournal<number>(join(journalFolder, 'sent')) : undefined;
  const held = journal?.read() ?? 0;
  let count = held;
  let broken = false;
  // Each write's callback has the same error, but an event that nobody hears would end the process.
  const ignore = (): void => {};
  out.on('error', ignore);

  const send: Send = async (data) => {
    if (broken || data.length === 0) return !broken;
    const safe = out.isTTY && typeof data === 'string' ? printable(data) : data;
    const error = await unlessAborted(runtime.signal, new Promise((resolve) => out.write(safe, resolve)));
    if (!error) return true;
    broken = true;
    if (!/^(EPIPE|ECONNRESET|EOF)$/.test(codeOf(error))) throw error;
    onClosed(shown);
    return false;
  };
  const sent = (items: number): void => {
    count += items;
    journal?.write(count);
  };
  const publish = async (file: string, items: number): Promise<void> => {
    for await (const chunk of createReadStream(file, out.isTTY ? 'utf8' : undefined)) if (!(await send(chunk))) return;
    sent(items);
  };
  const fail = (error: unknown): void => {
    if (!runtime.signal.aborted) throw asFatal(`write to ${shown}`, error);
  };

  const format = await loadFormat(plan);
  const layout = plan.gzip ? undefined : format.layout?.(plan.fields);
  const writer = layout
    ? layoutWriter(layout, send, sent)
    : await stagedWriter(format, plan, { shown, publish, folder: join(runtime.settings.workDir, 'drafts') });
  return {
    held,
    sent: () => count - held,
    write: async (items) => (broken ? undefined : writer.write(items).catch(fail)),
    async close() {
      try {
        await writer.finish?.().catch(fail);
      } finally {
        await writer.release();
        journal?.close();
        if (out !== process.stdout) out.destroy();
        else if (!broken) out.off('error', ignore);
      }
    },
  };
}
