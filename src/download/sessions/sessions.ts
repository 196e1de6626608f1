import type { Sessions } from '../../core/download.js';
import { toError } from '../../core/errors.js';
import type { Request } from '../../core/request.js';
import type { Runtime } from '../../core/runtime.js';
import { Identity } from './identity.js';
import { writeState } from './state-file.js';
import { traitsOf } from './traits.js';

const MAX_IN_MEMORY = 1000;

export interface Identities extends Sessions {
  of(request: Request): Promise<Identity>;
}

/** The crawl's sessions. Throws a `UsageError` for a wrong device or file, so call it before crawling. */
export function createSessions(runtime: Runtime): Identities {
  const { settings, job } = runtime;
  const configured = Object.entries(settings.sessions);
  const traits = new Map(configured.map(([name, own]) => [name, traitsOf(name, own, runtime)]));
  const plain = traitsOf('', {}, runtime);
  const recent = new Map<string, Identity>();
  // A request or a browser context may still hold an evicted session, and there must never be two of one name.
  const evicted = new Map<string, WeakRef<Identity>>();
  const collected = new FinalizationRegistry<string>((name) => {
    if (!evicted.get(name)?.deref()) evicted.delete(name);
  });

  async function named(name: string): Promise<Identity> {
    const session =
      recent.get(name) ?? evicted.get(name)?.deref() ?? new Identity(name, traits.get(name) ?? plain, job);
    recent.delete(name);
    recent.set(name, session);
    if (recent.size > MAX_IN_MEMORY) await evict(recent.values().next().value as Identity);
    await session.ready.catch((error) => {
      recent.delete(name);
      throw error;
    });
    if (job.shared) await session.sync();
    return session;
  }

  async function evict(session: Identity): Promise<void> {
    recent.delete(session.name);
    if (evicted.get(session.name)?.deref() !== session) collected.register(session, session.name);
    evicted.set(session.name, new WeakRef(session));
    await session.ready.then(() => session.evict());
  }

  return {
    async of(request) {
      const session = await named(request.session ?? 'default');
      if (request.cookies) {
        const escaped = (text: string): string => text.replaceAll(';', '%3B');
        // A name with either prefix is refused unless the cookie is secure.
        const flag = (name: string): string => (/^__(secure|host)-/i.test(name) ? '; Secure' : '');
        const pairs = Object.entries(request.cookies).map(
          ([name, value]) => `${escaped(name)}=${escaped(value)}; Path=/${flag(name)}`,
        );
        await session.storeCookies(request.url, pairs);
      }
      return session;
    },

    async close() {
      for (const [name, { saveState }] of configured) {
        if (!saveState) continue;
        try {
          await writeState(saveState, (await named(name)).storageState());
        } catch (error) {
          runtime.fail(toError(error), `The session '${name}' could not be saved to ${saveState}`);
        }
      }
    },
  };
}
