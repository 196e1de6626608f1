import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ItemRange, UnsentItems } from '../../core/frontier.js';
import { type Connection, HOLD, type Script } from './connection.js';

const POLL = 100;

/** Says that a worker is alive for `hold` ms more. With 0, its items are free for the others at once. */
const RENEW: Script = {
  name: 'crawlRenewPrinter',
  lua: `
    if redis.call('EXISTS', key('unsent:' .. args.worker)) == 0 then redis.call('ZREM', key('printers'), args.worker)
    else redis.call('ZADD', key('printers'), now + args.hold, args.worker) end`,
};

/** Gives this worker's ranges, those of the dead included, and a token of the last sign of life of each other worker. */
const ADOPT: Script = {
  name: 'crawlAdoptItems',
  lua: `
    local own, alive = key('unsent:' .. args.worker), {}
    local printers = redis.call('ZRANGE', key('printers'), 0, -1, 'WITHSCORES')
    for i = 1, #printers, 2 do
      local theirs = key('unsent:' .. printers[i])
      if theirs == own then
      elseif tonumber(printers[i + 1]) <= now then
        local ranges = redis.call('HGETALL', theirs)
        for at = 1, #ranges, 2 do redis.call('HSET', own, ranges[at], ranges[at + 1]) end
        redis.call('DEL', theirs)
        redis.call('ZREM', key('printers'), printers[i])
      elseif redis.call('EXISTS', theirs) == 1 then alive[#alive + 1] = printers[i] .. printers[i + 1] end
    end
    ${RENEW.lua}
    return { redis.call('HKEYS', own), redis.call('HVALS', own), alive }`,
};

const MARK_SENT: Script = {
  name: 'crawlMarkSent',
  lua: `
    local own = key('unsent:' .. args.worker)
    for _, range in ipairs(args.ranges) do
      if redis.call('HDEL', own, range.from) == 1 and args.limit and range.to > args.limit then
        redis.call('HSET', own, args.limit, range.to)
      end
    end`,
};

/** One worker's unsent items. The script that commits an outcome adds to them, when it is given `printer`. */
export class RedisUnsentItems implements UnsentItems {
  readonly printer: { worker: string; hold: number } = { worker: randomUUID(), hold: HOLD };
  readonly #stopRenewing: () => void;

  constructor(private readonly connection: Connection) {
    this.#stopRenewing = connection.everyBeat(() => connection.script(RENEW, this.printer));
  }

  /** The wait ends within `HOLD`: by then each other worker has given a sign of life, or counts as dead. */
  async adopt(wait: boolean): Promise<ItemRange[]> {
    for (let silent: string[] | undefined; ; await sleep(POLL)) {
      const [starts, ends, alive] = await this.connection.script<[string[], string[], string[]]>(ADOPT, this.printer);
      silent = alive.filter((sign) => silent?.includes(sign) ?? wait);
      if (silent.length > 0) continue;
      return starts.map((from, at) => ({ from: Number(from), to: Number(ends[at]) })).sort((a, b) => a.from - b.from);
    }
  }

  async markSent(ranges: readonly ItemRange[], limit: number): Promise<void> {
    await this.connection.script(MARK_SENT, { ...this.printer, ranges, limit: limit < Infinity ? limit : undefined });
  }

  async close(): Promise<void> {
    this.#stopRenewing();
    await this.connection.script(RENEW, { ...this.printer, hold: 0 });
  }
}
