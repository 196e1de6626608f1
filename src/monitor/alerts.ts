import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from '../core/crawl.js';
import { redactUrl, toError, UsageError } from '../core/errors.js';
import type { Settings } from '../core/settings/schema.js';
import { importPeer } from '../dependencies/peers.js';
import { authIn, authorization } from '../network/credentials.js';
import { fetchByProxy } from '../network/fetch.js';
import { unlessAborted } from '../util/deadline.js';
import { printable } from '../util/terminal-text.js';

export interface Alert {
  title: string;
  body: string;
}

type Options = Settings['alerts'];

const TRIES = 3;
/** Slack asks for messages of under 4,000 characters. */
const MAX_BODY = 3000;

const loadMailer = (): Promise<typeof import('nodemailer')> => importPeer('An alert by email', 'nodemailer');

/** One way of sending. Each has its own line, so that one that hangs holds no other up. */
interface Channel {
  way: string;
  deliver(alert: Alert, signal: AbortSignal): Promise<void>;
  line?: Promise<void>;
}

/** Sends alerts in order. One that cannot be sent is a warning in the log, and nothing more. */
export class Alerts {
  readonly #channels: Channel[] = [];

  constructor(
    private readonly options: Options,
    private readonly log: Log,
    /** The setting. */
    proxy?: string,
  ) {
    const { webhook, email, smtp } = options;
    if (webhook) this.#channels.push({ way: 'to alerts.webhook', deliver: (...sent) => post(webhook, proxy, ...sent) });
    if (!email?.length) return;
    if (!smtp) {
      throw new UsageError(
        'The setting alerts.email needs a mail server. Set alerts.smtp, or RENDER_CRAWL_ALERTS_SMTP.',
      );
    }
    this.#channels.push({ way: 'through alerts.smtp', deliver: (alert) => mail(options, alert) });
    // Better heard now than at the end of a long crawl.
    loadMailer().catch((error) => log.warn('%s', toError(error).message));
  }

  /** Never rejects. An alert's time runs from now, even while it waits in line, and that bounds the line. */
  async send({ title, body }: Alert): Promise<void> {
    const { timeout } = this.options;
    const alert = {
      title: printable(redactUrl(title)).replace(/\s+/g, ' ').slice(0, 200),
      body: `${printable(redactUrl(body)).slice(0, MAX_BODY).trimEnd()}\nrender-crawl on ${hostname()}`,
    };
    for (const channel of this.#channels) {
      const signal = AbortSignal.timeout(Math.min(Math.ceil(timeout), 2 ** 31 - 1));
      channel.line = Promise.resolve(channel.line)
        .then(() => unlessAborted(signal, channel.deliver(alert, signal)))
        .catch((error) => {
          const why = signal.aborted ? `no answer in ${timeout / 1000} s` : causeOf(error);
          this.log.warn('%s', `An alert could not be sent ${channel.way}: ${why}.`);
        });
    }
    await Promise.all(this.#channels.map(({ line }) => line));
  }
}

class Refusal extends Error {}

/** Codes only: a library's or a server's own words may quote the URL or the password. */
function causeOf(thrown: unknown): string {
  if (thrown instanceof Refusal || thrown instanceof UsageError) return thrown.message;
  const error = toError(thrown);
  const { code, responseCode } = (error.cause ?? error) as { code?: string; responseCode?: number };
  return [code ?? 'the connection failed', responseCode && `(the server answered ${responseCode})`]
    .filter(Boolean)
    .join(' ');
}

/** The message as Slack takes it. Nothing in it can become a link with another text, a mention or formatting. */
export function slackMessage({ title, body }: Alert): object {
  const text = `${title}\n${body}`
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;')
    // Mattermost and Discord take this format too, and read `@all` and Markdown's links in plain text.
    .replace(/@|\](?=\()/g, '$&\u200b');
  return { text, mrkdwn: false, unfurl_links: false, unfurl_media: false };
}

async function post(webhook: string, proxy: string | undefined, alert: Alert, signal: AbortSignal): Promise<void> {
  const url = new URL(webhook);
  const headers: Record<string, string> = { 'content-type': 'application/json' };
  const auth = authIn(url);
  if (auth) {
    headers.authorization = authorization(auth);
    url.username = url.password = '';
  }
  const body = JSON.stringify(slackMessage(alert));
  for (let tries = 1; ; tries++) {
    const init = { method: 'POST', headers, body, signal, redirect: 'manual', proxy } as const;
    const answer = await fetchByProxy(url, init, async (response) => response).catch((error) => {
      if (tries === TRIES) throw error;
    });
    if (answer?.ok) return;
    if (answer && (tries === TRIES || (answer.status < 500 && answer.status !== 429))) {
      throw new Refusal(`it answered ${answer.status}`);
    }
    const asked = Math.min(Number(answer?.headers.get('retry-after')), 3600) * 1000;
    await sleep(asked || 250 * tries, undefined, { signal });
  }
}

async function mail({ smtp, email: to = [], from = to[0], timeout }: Options, { title, body }: Alert): Promise<void> {
  const { createTransport } = await loadMailer();
  const timeouts = {
    dnsTimeout: timeout,
    connectionTimeout: timeout,
    greetingTimeout: timeout,
    socketTimeout: timeout,
  };
  const transport = createTransport({ url: smtp, ...timeouts });
  try {
    const { rejected } = await transport.sendMail({
      from,
      to,
      subject: `[render-crawl] ${title}`,
      text: `${title}\n${body}\n`,
    });
    if (rejected.length > 0) throw new Refusal(`the server refused ${rejected.join(', ')}`);
  } finally {
    transport.close();
  }
}
