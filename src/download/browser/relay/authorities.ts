import { createHash, generateKeyPairSync, sign, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { isIP, type Socket } from 'node:net';
import { connect, createSecureContext, rootCertificates, type SecureContext, TLSSocket } from 'node:tls';
import { connectTo, type Destination, opened, type Route } from '../../../network/tunnel.js';
import { LruMap } from '../../../util/lru-map.js';

const MAX_HOSTS = 10_000;
const ALPNProtocols = ['http/1.1'];

/**
 * Has Chromium trust the authorities in `NODE_EXTRA_CA_CERTS`. It has no flag for that: its list of trusted keys skips
 * every check for any chain that merely holds such a key. So Node verifies a site of these authorities, and shows the
 * browser a key of this crawl's own, which is the one on that list.
 */
export class Authorities {
  /** For `--ignore-certificate-errors-spki-list`. */
  readonly pin: string;
  readonly #trusted: SecureContext;
  readonly #own: SecureContext;
  readonly #signed = new LruMap<Promise<boolean>>(MAX_HOSTS);

  private constructor(ca: string[]) {
    const { key, cert, spki } = selfSigned();
    this.pin = createHash('sha256').update(spki).digest('base64');
    this.#trusted = createSecureContext({ ca });
    this.#own = createSecureContext({ key, cert });
  }

  /** Nothing if the variable names no authority beyond the public ones. Node itself warns of a file that it cannot read. */
  static fromEnvironment(): Authorities | undefined {
    const file = process.env.NODE_EXTRA_CA_CERTS;
    if (!file) return undefined;
    let text: string;
    try {
      text = readFileSync(file, 'latin1');
    } catch {
      return undefined;
    }
    const bare = (pem: string): string => pem.replace(/\s/g, '');
    const known = new Set(rootCertificates.map(bare));
    const all = text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
    const ca = all.filter((pem) => !known.has(bare(pem)));
    return ca.length > 0 ? new Authorities(ca) : undefined;
  }

  /** Whether one of them has signed the site's certificate. The browser judges all other sites itself. */
  haveSigned(site: Destination, route: Route): Promise<boolean> {
    const key = `${route.proxy} ${site.hostname} ${site.port}`;
    const ask = async (): Promise<boolean> => {
      const socket = await this.#handshake(await connectTo(site, route), site, route, false);
      socket.destroy();
      return socket.authorized;
    };
    return this.#signed.obtain(key, () =>
      ask().catch(() => {
        this.#signed.delete(key);
        return false;
      }),
    );
  }

  /** Ends TLS on both connections. The site's is verified anew, so the answer of `haveSigned` is not relied on. */
  async unwrap(browser: Socket, upstream: Socket, site: Destination, route: Route): Promise<[Socket, Socket]> {
    const verified = await this.#handshake(upstream, site, route, true);
    return [new TLSSocket(browser, { isServer: true, secureContext: this.#own, ALPNProtocols }), verified];
  }

  #handshake(
    socket: Socket,
    { hostname: host }: Destination,
    route: Route,
    rejectUnauthorized: boolean,
  ): Promise<TLSSocket> {
    const name = { host, servername: isIP(host) ? undefined : host };
    const options = { ...name, socket, secureContext: this.#trusted, ALPNProtocols, rejectUnauthorized };
    return opened(connect(options), 'secureConnect', route.timeout);
  }
}

/** The least that is an X.509 certificate. Its name and dates are never looked at. */
function selfSigned(): { key: string | Buffer; cert: string; spki: Buffer } {
  const der = (tag: number, ...parts: Buffer[]): Buffer => {
    const body = Buffer.concat(parts);
    const size = body.length;
    const length = size < 0x80 ? [size] : size < 0x100 ? [0x81, size] : [0x82, size >> 8, size & 0xff];
    return Buffer.concat([Buffer.of(tag, ...length), body]);
  };
  const sequence = (...parts: Buffer[]): Buffer => der(0x30, ...parts);
  const oid = (hex: string): Buffer => der(0x06, Buffer.from(hex, 'hex'));
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  const ecdsaWithSha256 = sequence(oid('2a8648ce3d040302'));
  const commonName = sequence(der(0x31, sequence(oid('550403'), der(0x0c, Buffer.from('render-crawl')))));
  const validity = sequence(...['200101000000Z', '491231000000Z'].map((time) => der(0x17, Buffer.from(time))));
  const body = sequence(der(0x02, Buffer.of(1)), ecdsaWithSha256, commonName, validity, commonName, spki);
  const signed = sequence(body, ecdsaWithSha256, der(0x03, Buffer.of(0), sign('sha256', body, privateKey)));
  return {
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
    cert: new X509Certificate(signed).toString(),
    spki,
  };
}
