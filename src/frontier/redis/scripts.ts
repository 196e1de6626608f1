import type { Script } from './connection.js';

// A job's keys, after its prefix:
//   meta      hash    format, spider, id, started, lastId, lowest (priority), drained (items), stateVersion, rolledBack
//   state     hash    a key of crawl.state → its value
//   seen      set     the requests' keys
//   open      set     the ids of the requests that have no outcome yet
//   outbox    hash    id → a request that is accepted, and may not have reached BullMQ yet
//   hosts     zset    the hosts with open requests, each scored no lower than its best priority
//   counts    hash    host → its open requests
//   methods   hash    a spider's method → the open and failed requests that name it
//   items     list    the committed items, from number `drained` on
//   failed    hash    id → a request that failed for good, with its error
//   counters  hash    the counters that commit with outcomes
//   stats     hash    worker → its other counters
//   readers   hash    a feed → how many items it has read
//   printers  zset    the workers that print items, each scored with the time until which it counts as alive
//   unsent:WORKER  hash  the number of an outcome's first item → that after its last, until they are printed
//   written:WORKER, slots:HOST, next:HOST, lock:NAME, table:NAME, staged:TOKEN, receipt:TOKEN, and BullMQ's own under queue:

/** ioredis sends a command again when a lost connection took its answer. The first run's receipt is kept for that. */
const ACCEPT = `
  local earlier = redis.call('GET', args.receiptKey)
  if earlier then return cjson.decode(earlier) end
  local accepted, duplicates = {}, 0
  local function countMethods(methods, by)
    for _, name in ipairs(methods) do redis.call('HINCRBY', key('methods'), name, by) end
  end
  local function accept(batch)
    for _, item in ipairs(batch.items) do redis.call('RPUSH', key('items'), item) end
    for _, entry in ipairs(batch.entries) do
      local known = entry.formerKey and redis.call('SISMEMBER', key('seen'), entry.formerKey) == 1
      if known or (entry.key and redis.call('SADD', key('seen'), entry.key) == 0) then
        duplicates = duplicates + 1
      else
        local id = redis.call('HINCRBY', key('meta'), 'lastId', 1)
        redis.call('SADD', key('open'), id)
        redis.call('HSET', key('outbox'), id, entry.request)
        redis.call('HINCRBY', key('counts'), entry.host, 1)
        redis.call('ZADD', key('hosts'), 'GT', entry.priority, entry.host)
        if entry.priority < tonumber(redis.call('HGET', key('meta'), 'lowest') or 1e9) then
          redis.call('HSET', key('meta'), 'lowest', entry.priority)
        end
        countMethods(entry.methods, 1)
        accepted[#accepted + 1] = id
      end
    end
  end
  local function itemCount()
    return tonumber(redis.call('HGET', key('meta'), 'drained') or 0) + redis.call('LLEN', key('items'))
  end
  local itemsBefore = itemCount()
  local function receipt()
    local pages = tonumber(redis.call('HGET', key('counters'), 'pages') or 0)
    local result = { accepted, duplicates, itemCount(), pages, itemsBefore }
    redis.call('SET', args.receiptKey, cjson.encode(result), 'EX', 3600)
    return result
  end
`;

/** The ids of the accepted requests, the number of duplicates, the job's counts of items and pages, and its items before. */
export type RawReceipt = [number[], number, number, number, number];

export const ADD: Script = { name: 'crawlAdd', lua: `${ACCEPT} accept(args) return receipt()` };

/**
 * Taking the id out of `open` is what lets only one worker commit an outcome, however many came to hold the request.
 * Redis checks its memory limit only at a script's first write, so that has to be one that the limit refuses.
 */
export const COMMIT: Script = {
  name: 'crawlCommit',
  lua: `${ACCEPT}
    if redis.call('SISMEMBER', key('open'), args.id) == 0 then return 'done' end
    local staged = key('staged:' .. args.token)
    if args.parts > 0 and redis.call('LLEN', staged) ~= args.parts then return 'refused' end
    if args.maxPages and tonumber(redis.call('HGET', key('counters'), 'pages') or 0) >= args.maxPages then
      return 'refused'
    end
    if redis.call('HINCRBY', key('counts'), args.host, -1) == 0 then
      redis.call('HDEL', key('counts'), args.host)
      redis.call('ZREM', key('hosts'), args.host)
    end
    redis.call('SREM', key('open'), args.id)
    for _ = 1, args.parts do accept(cjson.decode(redis.call('LPOP', staged))) end
    accept(args)
    if args.failure then redis.call('HSET', key('failed'), args.id, args.failure) else countMethods(args.methods, -1) end
    for _, name in ipairs(args.counters) do redis.call('HINCRBY', key('counters'), name, 1) end
    for _, record in ipairs(args.records) do redis.call('HSET', key('table:' .. record[1]), record[2], record[3]) end
    if args.printer and itemCount() > itemsBefore then
      redis.call('HSET', key('unsent:' .. args.printer.worker), itemsBefore, itemCount())
      redis.call('ZADD', key('printers'), now + args.printer.hold, args.printer.worker)
    end
    return receipt()`,
};

export const RETRY: Script = {
  name: 'crawlRetry',
  lua: `${ACCEPT}
    if redis.call('HEXISTS', key('failed'), args.id) == 1 then
      accept(args)
      redis.call('HDEL', key('failed'), args.id)
      countMethods(args.entries[1].methods, -1)
    end
    return receipt()`,
};

const ROOM = `
  local function wait(host)
    if redis.call('ZCOUNT', key('slots:' .. host), now, '+inf') >= args.limit then return -1 end
    return math.max(0, redis.call('PTTL', key('next:' .. host)))
  end
`;

/** The lowest priority in the job, then the best hosts that the fleet may send to now, each followed by its score. */
export const HOSTS: Script = {
  name: 'crawlHosts',
  lua: `${ROOM}
    local found, skip = { redis.call('HGET', key('meta'), 'lowest') or '0' }, {}
    for _, host in ipairs(args.skip) do skip[host] = true end
    for from = 0, args.scan - 1, 64 do
      local hosts = redis.call('ZREVRANGE', key('hosts'), from, from + 63, 'WITHSCORES')
      for i = 1, #hosts, 2 do
        if not skip[hosts[i]] and wait(hosts[i]) == 0 then
          found[#found + 1] = hosts[i]
          found[#found + 1] = hosts[i + 1]
          if #found > 2 * args.count then return found end
        end
      end
      if #hosts < 128 then break end
    end
    return found`,
};

/** 0 when the slot is taken; else the milliseconds to wait, or -1 when the host is full. */
export const ACQUIRE: Script = {
  name: 'crawlAcquire',
  lua: `${ROOM}
    local slots = key('slots:' .. args.host)
    if redis.call('ZSCORE', slots, args.token) then return 0 end
    local ms = wait(args.host)
    if ms ~= 0 then return ms end
    redis.call('ZREMRANGEBYSCORE', slots, '-inf', now)
    redis.call('ZADD', slots, now + args.hold, args.token)
    redis.call('PEXPIRE', slots, args.hold)
    if args.delay > 0 then redis.call('SET', key('next:' .. args.host), 1, 'PX', args.delay + args.hold) end
    return 0`,
};

export const RENEW_SLOT: Script = {
  name: 'crawlRenewSlot',
  lua: `
    redis.call('ZADD', key('slots:' .. args.host), 'XX', now + args.hold, args.token)
    redis.call('PEXPIRE', key('slots:' .. args.host), args.hold)`,
};

/** Takes or renews a lock for `hold` ms, or frees it when that is 0. Tells whether `token` had or got it. */
export const LOCK: Script = {
  name: 'crawlLock',
  lua: `
    local lock = key('lock:' .. args.name)
    local holder = redis.call('GET', lock)
    if holder ~= args.token and (holder or not args.take) then return 0 end
    if args.hold > 0 then redis.call('SET', lock, args.token, 'PX', args.hold) else redis.call('DEL', lock) end
    return 1`,
};

/**
 * How many items are drained and how many there are, then those asked for, up to about `bytes`, unless they begin among
 * the drained. A `reader` is noted as having read them. It gets nothing at all if it is further on than its note.
 */
export const READ_ITEMS: Script = {
  name: 'crawlReadItems',
  lua: `
    local drained = tonumber(redis.call('HGET', key('meta'), 'drained') or 0)
    local items, bytes, step = {}, 0, 1
    while args.from >= drained and #items < args.limit and bytes < args.bytes do
      local from = args.from - drained + #items
      local part = redis.call('LRANGE', key('items'), from, from + math.min(step, args.limit - #items) - 1)
      if #part == 0 then break end
      for _, item in ipairs(part) do
        if bytes < args.bytes then items[#items + 1], bytes = item, bytes + #item end
      end
      step = math.min(50, math.ceil((args.bytes - bytes) * #items / bytes))
    end
    if args.reader then
      local noted = tonumber(redis.call('HGET', key('readers'), args.reader) or 0)
      if args.from > noted then return {} end
      local reached = math.max(drained, args.from + #items)
      if reached > noted then redis.call('HSET', key('readers'), args.reader, reached) end
    end
    return { drained, drained + redis.call('LLEN', key('items')), items }`,
};

export const TRIM_ITEMS: Script = {
  name: 'crawlTrimItems',
  lua: `
    if tonumber(redis.call('HGET', key('meta'), 'drained') or 0) ~= args.from then return end
    redis.call('LTRIM', key('items'), args.count, -1)
    redis.call('HSET', key('meta'), 'drained', args.from + args.count)`,
};
