import { UsageError } from '../../core/errors.js';
import type { JobStore, Table } from '../../core/runtime.js';
import { coalesce } from '../../util/coalesce.js';
import type { Databases } from './databases.js';
import type { Jar } from './jar.js';
import { type LocalStorage, NO_ENTRIES } from './local-storage.js';
import { changesBetween, type Entries } from './state.js';

const VERSION = 1;

type Pairs = [string, string][];
interface Row {
  version: number;
  cookies: Pairs;
  origins: [origin: string, entries: Pairs][];
  databases?: [origin: string, indexedDB: unknown[]][];
}
interface Copy {
  cookies: Entries;
  origins: Map<string, Entries>;
  /** As JSON. */
  databases?: string;
}

/** Keeps one session in the job, for its later runs and its other workers. */
export class Keeper {
  readonly #table: Table<Row>;
  /** The row as this worker last saw it. */
  #known: Copy = { cookies: NO_ENTRIES, origins: new Map() };
  #written = 0;

  constructor(
    private readonly job: JobStore,
    private readonly name: string,
    private readonly jar: Jar,
    private readonly storage: LocalStorage,
    private readonly databases: Databases,
  ) {
    this.#table = job.table('sessions');
  }

  get #revision(): number {
    return this.jar.revision + this.storage.revision + this.databases.revision;
  }

  /** Takes in what others have changed, and tells whether the job knows this session. */
  async read(): Promise<boolean> {
    const row = await this.#table.get(this.name);
    if (!row) return false;
    if (row.version > VERSION) {
      throw new UsageError("The job's sessions were saved by a newer render-crawl. Upgrade it, or start a new job.");
    }
    const clean = this.#written === this.#revision;
    const known = this.#known;
    const origins = new Map(row.origins.map(([origin, pairs]) => [origin, new Map(pairs)]));
    this.#known = { cookies: new Map(row.cookies), origins, databases: JSON.stringify(row.databases) };
    if (row.databases && this.#known.databases !== known.databases)
      this.databases.replace(row.databases.map(([origin, indexedDB]) => ({ origin, indexedDB })));
    this.jar.apply(changesBetween(known.cookies, this.#known.cookies));
    for (const origin of new Set([...known.origins.keys(), ...origins.keys()])) {
      this.storage.apply(
        origin,
        changesBetween(known.origins.get(origin) ?? NO_ENTRIES, origins.get(origin) ?? NO_ENTRIES),
      );
    }
    if (clean) this.#written = this.#revision;
    return true;
  }

  /** Brings the job up to date with the session and, among many workers, the session with the job. */
  readonly sync = coalesce(async () => {
    const shared = this.job.shared;
    if (this.#written === this.#revision) {
      if (shared) await this.read();
    } else if (shared) {
      await this.job.lock(`session:${this.name}`, () => this.read().then(() => this.#write()));
    } else await this.#write();
  });

  async #write(): Promise<void> {
    const revision = this.#revision;
    const databases = [...this.databases.all()];
    const copy = {
      cookies: new Map(this.jar.entries),
      origins: this.storage.all(),
      databases: JSON.stringify(databases),
    };
    await this.#table.set(this.name, {
      version: VERSION,
      cookies: [...copy.cookies],
      origins: [...copy.origins].map(([origin, entries]) => [origin, [...entries]]),
      databases,
    });
    this.#known = copy;
    this.#written = revision;
  }
}
