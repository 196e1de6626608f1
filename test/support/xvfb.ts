import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';

/** Why a test that looks at real windows cannot run here, if it cannot. */
export function whyNoXvfb() {
  const absent = ['Xvfb', 'xwininfo'].find((program) => spawnSync(program, ['-help']).error);
  return absent && `needs ${absent}: on Debian, install xvfb and x11-utils`;
}

/** Starts an X server on a free display. Give `env` to whatever is to open windows on it. */
export async function startXvfb() {
  const server = spawn('Xvfb', ['-displayfd', '1', '-screen', '0', '1400x1000x24', '-nolisten', 'tcp', '-noreset'], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const [number] = await once(server.stdout, 'data', { signal: AbortSignal.timeout(60_000) }).catch((error) => {
    server.kill();
    throw error;
  });
  const env = { DISPLAY: `:${String(number).trim()}`, WAYLAND_DISPLAY: '' };
  return {
    env,
    /** The titles of the windows that are open now. */
    titles() {
      const options = { encoding: 'utf8', stdio: 'pipe', timeout: 30_000 } as const;
      try {
        const tree = execFileSync('xwininfo', ['-display', env.DISPLAY, '-root', '-tree'], options);
        return [...tree.matchAll(/^\s+0x\w+ "(.*)":/gm)].map((match) => match[1]);
      } catch (error) {
        // A window closed while it was being listed.
        if (/Bad ?(Window|Drawable)/.test(error.stderr)) return this.titles();
        throw error;
      }
    },
    async close() {
      if (server.kill()) await once(server, 'exit');
    },
  };
}
