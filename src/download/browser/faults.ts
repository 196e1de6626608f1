import { DownloadError, type DownloadFault } from '../../core/errors.js';

/** By the names that Chromium, Firefox and WebKit give them. The first match counts. */
const faults: [RegExp, DownloadFault][] = [
  [/PROXY|TUNNEL|SOCKS|INVALID_AUTH_CREDENTIALS/i, 'proxy'],
  [/NAME_?NOT_?RESOLVED|NAME_RESOLUTION|UNKNOWN_HOST|ENOTFOUND|EAI_AGAIN|resolv/i, 'dns'],
  [/CERT|SSL|TLS|SEC_ERROR/i, 'tls'],
  [/REDIRECT/i, 'redirect'],
  [/DECODING|CONTENT_ENCODING/i, 'decode'],
  [/TIMED_?OUT/i, 'timeout'],
  [/crash|has been closed/i, 'crash'],
];

/** Our error for what the browser said of a failed load. */
export function faultOf(url: string, said: string, cause?: unknown): DownloadError {
  const code = /\b(net::ERR|NS_ERROR|SEC_ERROR|SSL_ERROR)_\w+/.exec(said)?.[0];
  const detail =
    code ?? (said.split('\n', 1)[0] as string).replace(/^\w+\.\w+: /, '').replace(/\w+:\/\/\S+/g, 'its URL');
  const fault = faults.find(([pattern]) => pattern.test(detail))?.[1] ?? 'network';
  const advice = /AUTHORITY_INVALID/.test(detail)
    ? '. Name a private authority in NODE_EXTRA_CA_CERTS, or set ignoreTlsErrors: true.'
    : '';
  return new DownloadError(fault, url, `the browser could not load it (${detail})${advice}`, { cause });
}
