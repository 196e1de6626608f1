import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { AbstractConnector, type RedisOptions } from 'ioredis';

/** Has ioredis wait for `gate` before each connection, and so before it sends again what a lost one left unanswered. */
export function gatedConnector(gate: () => Promise<void>): NonNullable<RedisOptions['Connector']> {
  return class extends AbstractConnector {
    readonly #options: RedisOptions;

    constructor(options: unknown) {
      super((options as RedisOptions).disconnectTimeout ?? 0);
      this.#options = options as RedisOptions;
    }

    async connect(): Promise<Socket> {
      this.connecting = true;
      await gate();
      if (!this.connecting) throw new Error('Connection is closed.');
      const { host, port = 6379, family, tls } = this.#options;
      this.stream = tls ? connectTls(Object.assign({ host, port, family }, tls)) : connect({ host, port, family });
      return this.stream.once('error', (error) => {
        this.firstError = error;
      });
    }
  };
}
