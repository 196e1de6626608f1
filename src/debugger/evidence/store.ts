import { hash } from 'node:crypto';
import { mkdir, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { ActionResult } from '../../core/action.js';
import type { Request } from '../../core/request.js';
import { requestKey } from '../../core/request-key.js';
import type { Response } from '../../core/response.js';
import type { Runtime } from '../../core/runtime.js';
import { fileName } from '../../util/file-name.js';

const BLOCK = 4096;
const MAX_FOLDERS = 1000;
const ID = /^[0-9a-f]{6}$/;

/** A function is called when the folder's turn comes, so that no two run at once. */
export type Files = Record<string, Buffer | string | undefined | (() => Promise<Buffer | undefined>)>;

/** What only the browser could tell of a failure. */
export interface Taken {
  kind: string;
  files: Files;
  /** The page of a try that ended with no response. */
  unfinished?: Response;
  results: readonly ActionResult[];
  secrets: string[];
}

const onDisk = (bytes: number): number => Math.ceil(bytes / BLOCK) * BLOCK;
const stores = new WeakMap<Runtime, EvidenceStore>();

/** A spider's folder of evidence, within its bound. */
export class EvidenceStore {
  readonly root: string;
  /** By the request's `meta`, which a copy with changes keeps. */
  readonly taken = new WeakMap<object, Taken>();
  readonly #counts = new Map<string, number>();
  /** The folders of requests that have tries left, each with its kind and its place among that kind. */
  readonly #held = new Map<string, { key: string; count: number }>();
  /** Oldest first. The log names the `prized` ones, so they go last. */
  #folders?: Map<string, { size: number; prized: boolean }>;
  #turn: Promise<unknown> = Promise.resolve();

  private constructor(private readonly runtime: Runtime) {
    this.root = resolve(runtime.settings.workDir, 'failures', fileName(runtime.name));
  }

  static of(runtime: Runtime): EvidenceStore {
    const store = stores.get(runtime) ?? new EvidenceStore(runtime);
    stores.set(runtime, store);
    return store;
  }

  /** The name of a request's folder. Each of its steps has its own. */
  idOf(request: Request): string {
    return hash('sha1', requestKey(request, this.runtime.settings) + (request.step || '')).slice(0, 6);
  }

  wants(kind: string, request: Request): boolean {
    const { enabled, maxRepeats } = this.runtime.settings.evidence;
    if (!enabled && !this.runtime.settings.debug.trace) return false;
    return this.#held.has(this.idOf(request)) || (this.#counts.get(this.#key(kind)) ?? 0) < maxRepeats;
  }

  /** Resolves to the names of the files that it had room for. What is `pending` is held until `keep` or `drop`. */
  save(id: string, kind: string, files: Files, pending = false): Promise<string[]> {
    const key = this.#key(kind);
    const earlier = this.#release(id);
    this.#counts.set(key, (this.#counts.get(key) ?? 0) + 1);
    const count = earlier?.key === key ? earlier.count : (this.#counts.get(key) as number);
    if (pending) this.#held.set(id, { key, count });
    return this.#inTurn(() => this.#write(id, files, count <= 3));
  }

  /** Lets what is held in `folder` stand. Resolves to the names of its files: none if it is gone, or on another disk. */
  keep(id: string, folder: string): Promise<string[]> {
    this.#held.delete(id);
    return this.#inTurn(() => readdir(folder)).catch(() => []);
  }

  async drop(id: string): Promise<void> {
    if (this.#release(id)) await this.#inTurn(() => this.#remove(id)).catch(() => {});
  }

  /** Resolves once all that `save` has been given is written. */
  idle(): Promise<unknown> {
    return this.#turn;
  }

  #release(id: string): { key: string; count: number } | undefined {
    const held = this.#held.get(id);
    this.#held.delete(id);
    if (held) this.#counts.set(held.key, (this.#counts.get(held.key) ?? 1) - 1);
    return held;
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => {});
    return result;
  }

  #remove(id: string): Promise<void> {
    this.#folders?.delete(id);
    return rm(join(this.root, id), { recursive: true, force: true });
  }

  #key(kind: string): string {
    return this.#counts.has(kind) || this.#counts.size < MAX_FOLDERS ? kind : 'any other';
  }

  async #write(id: string, files: Files, prized: boolean): Promise<string[]> {
    const limit = this.runtime.settings.evidence.maxDisk * 2 ** 20;
    let size = BLOCK;
    const made = await Promise.all(
      Object.entries(files).map(
        async ([name, data]) => [name, typeof data === 'function' ? await data() : data] as const,
      ),
    );
    const fitting = made.filter((file): file is [string, Buffer | string] => {
      const bytes = file[1] === undefined ? Number.POSITIVE_INFINITY : onDisk(Buffer.byteLength(file[1]));
      if (size + bytes > limit) return false;
      size += bytes;
      return true;
    });
    if (fitting.length === 0) return [];

    this.#folders ??= await this.#scan();
    const folders = this.#folders;
    await this.#remove(id);
    let used = [...folders.values()].reduce((sum, folder) => sum + folder.size, size);
    for (const [name, folder] of [...folders].sort(([, a], [, b]) => Number(a.prized) - Number(b.prized))) {
      if (used <= limit && folders.size < MAX_FOLDERS) break;
      used -= folder.size;
      await this.#remove(name);
    }
    folders.set(id, { size, prized });
    await mkdir(join(this.root, id), { recursive: true });
    await Promise.all(fitting.map(([name, data]) => writeFile(join(this.root, id, name), data, { mode: 0o600 })));
    return fitting.map(([name]) => name);
  }

  async #scan(): Promise<Map<string, { size: number; prized: boolean }>> {
    const found: { name: string; size: number; at: number }[] = [];
    for (const name of (await readdir(this.root).catch(() => [])).filter((one) => ID.test(one))) {
      const folder = join(this.root, name);
      // Another worker may be removing it.
      const files = await readdir(folder)
        .then((names) => Promise.all(names.map((file) => stat(join(folder, file)))))
        .catch(() => []);
      const size = files.reduce((sum, file) => sum + onDisk(file.size), BLOCK);
      found.push({ name, size, at: files[0]?.mtimeMs ?? 0 });
    }
    return new Map(found.sort((a, b) => a.at - b.at).map(({ name, size }) => [name, { size, prized: false }]));
  }
}
