import { DownloadError, FatalError, IgnoreRequest, redactUrl, toError, UsageError } from '../../core/errors.js';

const CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)|INVALID_(CA|PURPOSE)/;
const HANDSHAKE = /^ERR_(SSL|TLS)_|^EPROTO$/;

/** A tunnel could not be opened, so the site was never reached. */
export class ProxyFailure extends Error {}

export function proxyFault(url: string, proxy: string, detail: string, cause?: Error): DownloadError {
  const advice = detail.includes('407') ? ' Check the user and password in its URL.' : '';
  return new DownloadError('proxy', url, `the proxy ${new URL(proxy).host} failed: ${detail}.${advice}`, { cause });
}

/** Whether the site was reached, and Node could not agree with it on TLS or on HTTP. A lost connection is not that. */
export function isDisagreement(fault: Error): boolean {
  if (!(fault instanceof DownloadError)) return false;
  const { code, syscall, message = '' } = (fault.cause ?? {}) as Partial<NodeJS.ErrnoException>;
  const isLost =
    syscall !== undefined || code === 'ECONNRESET' || /closed(?! with)|REFUSED_STREAM|code 0/.test(message);
  return fault.fault === 'tls' || (fault.fault === 'network' && !isLost);
}

/** Turns whatever the network threw into one of our errors. */
export function classify(thrown: unknown, url: string, proxy: string | undefined): Error {
  if ([DownloadError, IgnoreRequest, FatalError, UsageError].some((kind) => thrown instanceof kind)) {
    return thrown as Error;
  }
  // A host with several addresses fails with an error for each, and no message of its own.
  const cause: NodeJS.ErrnoException = toError(thrown instanceof AggregateError ? thrown.errors[0] : thrown);
  const { code = '', syscall } = cause;
  const detail = (cause as { reason?: string }).reason ?? cause.message;
  const fault = (kind: DownloadError['fault'], text: string): Error => new DownloadError(kind, url, text, { cause });

  if (code === 'UND_ERR_INVALID_ARG' || code === 'UND_ERR_NOT_SUPPORTED') {
    return new UsageError(`The request for ${redactUrl(url)} cannot be sent: ${detail}.`, { cause });
  }
  if (CERTIFICATE.test(code)) {
    return fault(
      'tls',
      `its certificate was refused (${detail}). Name a private authority in NODE_EXTRA_CA_CERTS, or set ignoreTlsErrors: true.`,
    );
  }
  if (HANDSHAKE.test(code)) return fault('tls', `the TLS handshake failed (${detail}). Is it a plain http:// site?`);
  const connecting = syscall === 'connect' || syscall === 'getaddrinfo' || code === 'UND_ERR_CONNECT_TIMEOUT';
  if (proxy && (connecting || cause instanceof ProxyFailure)) return proxyFault(url, proxy, detail, cause);
  if (syscall === 'getaddrinfo') return fault('dns', `the host name was not found (${code}).`);
  if (code === 'UND_ERR_CONNECT_TIMEOUT' || code === 'ETIMEDOUT') return fault('timeout', 'the connection timed out.');
  return fault('network', `the connection failed (${detail}).`);
}
