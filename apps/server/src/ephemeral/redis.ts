import { SealpostError, systemCode } from '@sealpost/protocol';
import { Redis } from 'ioredis';
import { coalesce } from '../database/coalesce.ts';
import type { Log } from '../log.ts';
import { expiryOf, makeNonce, newNonceKey } from './nonces.ts';
import { type EphemeralStore, LIFETIMES } from './store.ts';

// One sorted set holds the nonce key (scored +inf) and the spent nonces (scored by expiry): whatever flushes or
// evicts the one takes the other. A snapshot could bring the key back with fewer spent nonces, so each new
// connection replaces the key.
const NONCES = 'sealpost:nonces';
const CHANNEL = 'sealpost:changes';
const NOW = `local time = redis.call('TIME') local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

const READ_KEY = `${NOW}
  if ARGV[2] == 'replace' then redis.call('DEL', KEYS[1]) end
  local key = redis.call('ZRANGEBYSCORE', KEYS[1], '+inf', '+inf')[1]
  if not key then key = ARGV[1] redis.call('ZADD', KEYS[1], '+inf', key) end
  return {key, now}`;

// Spent nonces are kept a minute longer than needed, in case Redis's clock is set back.
const SPEND = `${NOW}
  if not redis.call('ZSCORE', KEYS[1], ARGV[1]) or tonumber(ARGV[3]) <= now then return -1 end
  redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now - 60000)
  return redis.call('ZADD', KEYS[1], 'NX', ARGV[3], ARGV[2])`;

const COUNT = `
  local count = redis.call('INCR', KEYS[1])
  if count == 1 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
  return count`;

interface NonceKey {
  key: string;
  /** Redis's clock less this process's: all replicas go by Redis's. */
  clockOffset: number;
}

export class RedisStore implements EphemeralStore {
  private readonly commands: Redis;
  private readonly notices: Redis;
  private readonly listeners: ((notice: string | undefined) => void)[] = [];
  private lastFailure: unknown;
  /** Undefined until the key has been replaced on the current connection. */
  private current: NonceKey | undefined;

  private readonly readKey = coalesce(async (): Promise<NonceKey> => {
    const mode = this.current ? 'keep' : 'replace';
    const [key, now] = (await this.commands.eval(READ_KEY, 1, NONCES, newNonceKey(), mode)) as [
      string,
      number,
    ];
    return (this.current = { key, clockOffset: now - performance.now() });
  });

  private constructor(
    url: string,
    log: Pick<Log, 'warn'>,
    private readonly lifetimes = LIFETIMES,
  ) {
    // While Redis is away, calls fail at once: clients retry, and nothing piles up here.
    const failFast = {
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      commandTimeout: 5000,
    };
    this.commands = new Redis(url, {
      ...failFast,
      lazyConnect: true,
      retryStrategy: (attempt) => Math.min(attempt * 100, 1000),
    });
    this.notices = this.commands.duplicate({ autoResubscribe: false });
    this.commands.on('error', (error) => (this.lastFailure = error));
    this.commands.on('close', () => {
      if (this.current && this.commands.status !== 'end') log.warn('lost the connection to Redis');
      this.current = undefined;
    });
    this.notices.on('error', () => undefined);
    this.notices.on('message', (_, notice) => this.tell(notice));
    this.notices.on(
      'ready',
      () =>
        void this.notices.subscribe(CHANNEL).then(
          () => this.tell(undefined),
          () => undefined,
        ),
    );
  }

  static async connect(url: string, log: Pick<Log, 'warn'>, lifetimes = LIFETIMES): Promise<RedisStore> {
    const store = new RedisStore(url, log, lifetimes);
    try {
      await Promise.all([store.commands.connect(), store.notices.connect()]);
      await Promise.all([store.readKey(undefined), store.notices.subscribe(CHANNEL)]);
      return store;
    } catch (cause) {
      await store.close();
      const code = systemCode(store.lastFailure ?? cause);
      const message = `cannot use the Redis at REDIS_URL: ${code === 'unknown' ? 'it refuses the login or the commands' : code}`;
      throw new SealpostError(
        'redis_unusable',
        message,
        'check that Redis runs, and the address and password',
        { cause },
      );
    }
  }

  async issueNonce(): Promise<string> {
    const { key, clockOffset } = this.current ?? (await this.readKey(undefined));
    return makeNonce(key, performance.now() + clockOffset + this.lifetimes.nonceMs);
  }

  async spendNonce(nonce: string): Promise<boolean> {
    // Another replica may have replaced the key since this one read it.
    const { key } =
      this.current && expiryOf(this.current.key, nonce) !== undefined
        ? this.current
        : await this.readKey(undefined);
    const expires = expiryOf(key, nonce);
    if (expires === undefined) return false;
    const outcome = await this.commands.eval(SPEND, 1, NONCES, key, nonce, expires);
    if (outcome === -1) await this.readKey(undefined);
    return outcome === 1;
  }

  async countFailure(who: string): Promise<number> {
    return (await this.commands.eval(
      COUNT,
      1,
      `sealpost:failures:${who}`,
      this.lifetimes.failuresMs,
    )) as number;
  }

  async publish(notice: string): Promise<void> {
    await this.commands.publish(CHANNEL, notice);
  }

  subscribe(listener: (notice: string | undefined) => void): void {
    this.listeners.push(listener);
  }

  async ping(): Promise<void> {
    await this.commands.ping();
  }

  close(): Promise<void> {
    this.current = undefined;
    this.commands.disconnect();
    this.notices.disconnect();
    return Promise.resolve();
  }

  private tell(notice: string | undefined): void {
    for (const listener of this.listeners) listener(notice);
  }
}
