import { DownloadError, IgnoreRequest, toError } from '../../../core/errors.js';
import type { Settings } from '../../../core/settings/schema.js';
import type { ConnectGate } from '../../../network/addresses.js';
import type { Destination } from '../../../network/tunnel.js';
import { LruMap } from '../../../util/lru-map.js';
import { classify, ProxyFailure } from '../../http/faults.js';
import { Authorities } from './authorities.js';
import { destinationOf, openRelay, type Relay } from './relay.js';

const MAX_FAILURES = 1000;

/** The relay that a browser context needs. */
export interface RelayPlan {
  /** What goes past it, as a proxy's bypass list. */
  bypass: string;
  open(): Promise<Relay>;
}

const keyOf = (proxy: string | undefined, { hostname, port }: Destination): string => `${proxy} ${hostname} ${port}`;

/**
 * Decides which of a Chromium's connections go through this process. No interceptor sees a WebSocket, nor the address
 * that the browser finds for a name, so while addresses are guarded Node makes those connections. HTTPS is spared that: a
 * private server has no certificate for a stranger's name. It comes too where a private authority has to be trusted.
 */
export class Relays {
  readonly authorities?: Authorities;
  readonly #isPossible: boolean;
  readonly #failures = new LruMap<Error>(MAX_FAILURES);

  constructor(
    private readonly settings: Settings,
    private readonly gate: ConnectGate,
  ) {
    this.#isPossible = settings.browser.engine === 'chromium' && !settings.browser.endpoint;
    if (this.#isPossible && !settings.ignoreTlsErrors) this.authorities = Authorities.fromEnvironment();
  }

  planFor(url: string, proxy: string | undefined): RelayPlan | undefined {
    const { gate, authorities } = this;
    const { browser, ignoreTlsErrors, timeout } = this.settings;
    const hasFlag = (start: string): boolean => browser.args.some((arg) => arg.startsWith(start));
    const guards = gate.guardsAddresses();
    if (!this.#isPossible || !(guards || authorities) || (!proxy && hasFlag('--proxy-'))) return undefined;
    const { hostname } = new URL(url);
    const direct = [
      ...(guards ? [] : ['http://*', 'ws://*']),
      ...(authorities || ignoreTlsErrors ? [] : ['https://*']),
      // The user has named it, and has told only the browser where it is.
      ...(hasFlag('--host-resolver-rules') && gate.isUnresolvedStart?.(hostname) ? [hostname] : []),
    ];
    return {
      bypass: proxy ? '' : direct.join(),
      open: () =>
        openRelay({
          route: { proxy, timeout, lookup: gate.lookup, ignoreTlsErrors },
          authorities,
          admit: ({ hostname, port }) =>
            gate.admitAddress(
              `${port === 443 ? 'https' : 'http'}://${hostname.includes(':') ? `[${hostname}]` : hostname}:${port}`,
            ),
          report: (site, failure) => {
            if (failure)
              this.#failures.set(
                keyOf(proxy, site),
                toError(failure instanceof AggregateError ? failure.errors[0] : failure),
              );
            else this.#failures.delete(keyOf(proxy, site));
          },
        }),
    };
  }

  /** The browser knows only that its proxy failed. This gives the real cause, where a relay could not reach `url`. */
  explain(error: unknown, url: string, proxy: string | undefined): unknown {
    if (!(error instanceof DownloadError) || !['proxy', 'network'].includes(error.fault)) return error;
    const cause = this.#failures.get(keyOf(proxy, destinationOf(new URL(url))));
    if (!cause || cause instanceof IgnoreRequest) return cause ?? error;
    return classify(proxy ? new ProxyFailure(cause.message, { cause }) : cause, error.url, proxy);
  }
}
