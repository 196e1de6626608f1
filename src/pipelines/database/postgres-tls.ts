import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { UsageError } from '../../core/errors.js';
import { namedHome } from '../../util/home.js';

export interface Connection {
  connectionString: string;
  ssl: ConnectionOptions | false;
}

/** The ways to connect that `psql` would try for `url`, in its order. `pg` itself takes most modes for `verify-full`. */
export function connectionsFor(url: string): Connection[] {
  const [, base = '', query] = /^([^?]*)\??(.*)$/s.exec(url) ?? [];
  const parameters = new URLSearchParams(query);
  const option = (name: string): string | undefined => parameters.get(name) || process.env[`PG${name.toUpperCase()}`];
  const folder =
    process.platform === 'win32'
      ? join(process.env.APPDATA ?? '', 'postgresql')
      : join(namedHome() ?? '/', '.postgresql');
  const read = (name: string, usual: string): Buffer | undefined => {
    const path = option(name) || join(folder, usual);
    if (existsSync(path)) return readFileSync(path);
    if (option(name)) throw new UsageError(`postgresPipeline: ${name} names ${path}, and there is no such file.`);
    return undefined;
  };

  const trustsSystem = option('sslrootcert') === 'system';
  // `ssl` is pg's own parameter.
  const byPg = { true: 'verify-full', 1: 'verify-full', 0: 'disable', false: 'disable' }[parameters.get('ssl') ?? ''];
  const mode = parameters.get('sslmode') || byPg || option('sslmode') || (trustsSystem ? 'verify-full' : 'prefer');
  const rest = (query ?? '')
    .split('&')
    .filter((pair) => pair && !/^(ssl(mode|rootcert|cert|key)?|uselibpqcompat)=/.test(pair));
  const over = (ssl: Connection['ssl']): Connection => ({
    connectionString: rest.length > 0 ? `${base}?${rest.join('&')}` : base,
    ssl,
  });
  if (mode === 'disable') return [over(false)];

  const ca = trustsSystem ? undefined : read('sslrootcert', 'root.crt');
  const files = { ca, cert: read('sslcert', 'postgresql.crt'), key: read('sslkey', 'postgresql.key') };
  // With a root certificate at hand, every mode checks the chain. Only `verify-full` checks the name.
  const anyName = over({ ...files, rejectUnauthorized: !!ca, checkServerIdentity: () => undefined });
  switch (mode) {
    case 'allow':
      return [over(false), anyName];
    case 'prefer':
      return [anyName, over(false)];
    case 'require':
    case 'no-verify':
      return [anyName];
    case 'verify-ca':
      return [ca ? anyName : over(files)];
    case 'verify-full':
      return [over(files)];
    default:
      throw new UsageError(
        `postgresPipeline: sslmode is '${mode}'. Write disable, allow, prefer, require, verify-ca or verify-full.`,
      );
  }
}
