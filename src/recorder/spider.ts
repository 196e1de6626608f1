import { existsSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { FatalError, toError, UsageError } from '../core/errors.js';
import { request } from '../core/request.js';
import type { Layer } from '../core/settings/layers.js';
import { LiveTab } from '../dry-run/live-tab.js';
import { count } from '../monitor/words.js';
import { MODULE_EXTENSIONS } from '../user-files/load-module.js';
import { pageUrl } from '../user-files/page-url.js';
import { saveFile } from '../user-files/save-file.js';
import { SPIDERS_FOLDER } from '../user-files/spiders.js';
import { fileName } from '../util/file-name.js';
import { recordSteps } from './record.js';
import { spiderText, variablesOf } from './spider-text.js';
import type { RecordedStep } from './steps.js';

export interface RecordOptions {
  /** `-` is standard output. */
  file?: string;
  overwrite: boolean;
  overrides: Layer[];
  stop: AbortSignal;
}

function freeFile(site: string): string {
  const folder = existsSync(SPIDERS_FOLDER) ? SPIDERS_FOLDER : '';
  for (let number = 1; ; number++) {
    const file = join(folder, `${site}${number > 1 ? `-${number}` : ''}.ts`);
    if (!existsSync(file)) return file;
  }
}

function checkFile(file: string, overwrite: boolean): void {
  if (!MODULE_EXTENSIONS.includes(extname(file))) {
    throw new UsageError(`${file} is no name for a spider. End it in ${MODULE_EXTENSIONS.join(', ')}.`);
  }
  if (existsSync(file) && !overwrite) throw new UsageError(`${file} exists. Name another file, or replace it with -O.`);
}

async function stepsOn(url: string, { overrides, stop }: RecordOptions): Promise<RecordedStep[]> {
  const tab = await LiveTab.open({ name: 'record' }, { overrides });
  const abort = (): void => tab.abort();
  try {
    stop.addEventListener('abort', abort);
    const { rendered } = await tab.fetch(request(url, { render: true, actions: [] })).catch((error) => {
      throw error instanceof UsageError ? error : new FatalError(toError(error).message);
    });
    stop.removeEventListener('abort', abort);
    if (!rendered || !tab.page) throw new FatalError('That address is not a page, so there is nothing to click.');
    return await recordSteps(tab, tab.page, stop);
  } finally {
    await tab.close();
  }
}

/** Records in a window, writes the spider, and says how to run it. */
export async function recordSpider(given: string, options: RecordOptions): Promise<void> {
  const url = new URL(pageUrl(given));
  const site = fileName(url.hostname.replace(/^www\./, ''));
  const file = options.file ?? freeFile(site);
  if (file !== '-') checkFile(file, options.overwrite);

  const steps = await stepsOn(url.href, options);
  const advice = [...variablesOf(steps).values()].map((name) => `Before it runs, set ${name} to what you typed.`);
  if (url.password) advice.push("The URL's user name and password were left out. Give them in the setting auth.");
  if (steps.some(({ action }) => action === 'upload')) advice.push('Give each upload() the whole path of its file.');
  url.username = url.password = '';
  const name = file === '-' ? site : basename(file, extname(file));
  const text = spiderText({ name, url: url.href, typed: !file.endsWith('js') }, steps);
  if (file === '-') process.stdout.write(text);
  else {
    await saveFile(file, text).catch((error) => {
      // The person's work must not go with the file.
      process.stdout.write(text);
      throw error;
    });
    advice.unshift(`Wrote ${count(steps.length, 'action')} to ${file}.`);
    advice.push(`To watch it: render-crawl run ${/\s/.test(file) ? `"${file}"` : file} --headed`);
  }
  process.stderr.write(advice.map((line) => `${line}\n`).join(''));
}
