const NOW = `local time = redis.call('TIME') local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

// One sorted set holds the nonce key (scored +inf), the spent nonces (scored by expiry) and the time of the last
// spend (negated), so whatever flushes or evicts one takes them all. The key is void once spent nonces may be missing:
// in another run of Redis or after a failover (an older copy), or when the clock has gone back (pruned too early).
const FIND_KEY = `${NOW}
  local run = string.match(redis.call('INFO', 'server'), 'run_id:(%x+)')
    .. (string.match(redis.call('INFO', 'replication'), 'master_replid:(%x+)') or '') .. ':'
  local held = redis.call('ZRANGEBYSCORE', KEYS[1], '+inf', '+inf')[1] or ''
  local pruned = -(redis.call('ZSCORE', KEYS[1], ':pruned') or 0)
  local key = pruned <= now and string.sub(held, 1, #run) == run and string.sub(held, #run + 1)`;

/** Takes a new key, for use if there is no valid one. Gives the valid key and Redis's time. */
export const READ_KEY = `${FIND_KEY}
  if not key then
    key = ARGV[1]
    redis.call('DEL', KEYS[1])
    redis.call('ZADD', KEYS[1], '+inf', run .. key)
  end
  return {key, now}`;

/** Takes the key, then each nonce and its expiry. Gives 1 for each that is spent now and 0 for the rest, or nothing if the key is void. */
export const SPEND = `${FIND_KEY}
  local spent = {}
  if key ~= ARGV[1] then return spent end
  redis.call('ZADD', KEYS[1], -now, ':pruned')
  redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now)
  for at = 2, #ARGV, 2 do
    spent[at / 2] = tonumber(ARGV[at + 1]) > now and redis.call('ZADD', KEYS[1], 'NX', ARGV[at + 1], ARGV[at]) or 0
  end
  return spent`;

// KEYS[1] is a sorted set of when each window ends, and KEYS[2] a hash of the counts.
const FIND_WINDOW = `${NOW}
  local open = tonumber(redis.call('ZSCORE', KEYS[1], ARGV[1]) or 0) > now`;

/** Takes who failed, the window's length and the most counts to keep. */
export const COUNT_FAILURE = `${FIND_WINDOW}
  if redis.call('EXISTS', KEYS[1]) == 0 then redis.call('DEL', KEYS[2]) end
  if not open then
    redis.call('ZADD', KEYS[1], now + ARGV[2], ARGV[1])
    redis.call('HDEL', KEYS[2], ARGV[1])
  end
  local count = redis.call('HINCRBY', KEYS[2], ARGV[1], 1)
  if redis.call('ZCARD', KEYS[1]) > tonumber(ARGV[3]) then
    redis.call('HDEL', KEYS[2], redis.call('ZPOPMIN', KEYS[1])[1])
  end
  for _, name in ipairs(KEYS) do redis.call('PEXPIRE', name, ARGV[2]) end
  return count`;
