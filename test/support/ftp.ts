import { FtpSrv } from 'ftp-srv';
import { onTestFinished } from 'vitest';
import { tempDir } from './harness.js';

const quiet = { child: () => quiet, trace() {}, debug() {}, info() {}, warn() {}, error() {} };

/** A loopback FTP server over the folder `root`, until the test ends. It refuses the commands in `blacklist`. */
export async function startFtp(blacklist: string[] = []) {
  const root = tempDir();
  const signals = ['SIGTERM', 'SIGINT', 'SIGQUIT'] as const;
  const before = signals.flatMap((signal) => process.listeners(signal));
  // Each test process takes its own range of data ports, below the ones that the system hands out.
  const pasv_min = 20_000 + (process.pid % 100) * 100;
  const server = new FtpSrv({
    url: 'ftp://127.0.0.1:0',
    pasv_url: '127.0.0.1',
    pasv_min,
    pasv_max: 32_000,
    log: quiet,
    blacklist,
  });
  // The server takes over the signals, which would keep the test runner from ending this process.
  for (const signal of signals) {
    for (const listener of process.listeners(signal)) if (!before.includes(listener)) process.off(signal, listener);
  }
  server.on('login', ({ username, password }, resolve, reject) => {
    if (username === 'ann' && password === 'p@ss/word') resolve({ root });
    else reject(new Error('Login incorrect'));
  });
  await server.listen();
  const host = `127.0.0.1:${server.server.address().port}`;
  const hangUp = () => {
    for (const { commandSocket } of Object.values(server.connections)) commandSocket.destroy();
  };
  onTestFinished(() => {
    hangUp();
    server.server.close();
  });
  return { root, host, hangUp, url: (path = '') => `ftp://ann:p%40ss%2Fword@${host}/${path}` };
}
