import { SealpostError, systemCode } from '@sealpost/protocol';
import { Redis } from 'ioredis';
import { coalesce } from '../database/coalesce.ts';
import type { Log } from '../log.ts';
import { expiryOf, makeNonce, newNonceKey } from './nonces.ts';
import { COUNT_FAILURE, READ_KEY, SPEND } from './redis-scripts.ts';
import { DEFAULT_SETTINGS, type EphemeralStore, type Listener, type StoreSettings } from './store.ts';

const NONCES = 'sealpost:nonces';
const FAILURES = ['sealpost:failure-windows', 'sealpost:failure-counts'];
const CHANNEL = 'sealpost:changes';

interface NonceKey {
  key: string;
  /** Redis's clock less this process's: all replicas go by Redis's. */
  clockOffset: number;
}

export class RedisStore implements EphemeralStore {
  private readonly commands: Redis;
  private readonly notices: Redis;
  private readonly listeners = new Set<Listener>();
  private lastFailure: unknown;
  /** Undefined until the key has been read on the current connection. */
  private current: NonceKey | undefined;

  private readonly readKey = coalesce(async (): Promise<NonceKey> => {
    const [key, now] = (await this.commands.eval(READ_KEY, 1, NONCES, newNonceKey())) as [string, number];
    return (this.current = { key, clockOffset: now - this.settings.now() });
  });

  /** Nonces that arrive together are spent in one call. Gives the claims that won. */
  private readonly spendAll = coalesce(async (claims: { nonce: string }[]) => {
    const under = ({ key }: NonceKey): { key: string; expiries: number[] } => ({
      key,
      expiries: claims.map(({ nonce }) => expiryOf(key, nonce) ?? 0),
    });
    const known = this.current && under(this.current);
    // Another replica may have replaced the key since this one read it.
    const { key, expiries } =
      known && !known.expiries.includes(0) ? known : under(await this.readKey(undefined));
    const pairs = claims.flatMap(({ nonce }, index) => [nonce, String(expiries[index])]);
    const spent = (await this.commands.call('EVAL', [SPEND, 1, NONCES, key, ...pairs])) as number[];
    if (spent.length === 0) await this.readKey(undefined);
    return new Set(claims.filter((_, index) => spent[index] === 1));
  });

  private constructor(
    url: string,
    log: Pick<Log, 'warn'>,
    private readonly settings: StoreSettings,
  ) {
    // While Redis is away, calls fail at once: clients retry, and nothing piles up here.
    const failFast = {
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      commandTimeout: 5000,
      socketTimeout: 5000,
    };
    this.commands = new Redis(url, {
      ...failFast,
      lazyConnect: true,
      // After a failover, the address leads to the new primary only on a new connection.
      reconnectOnError: (error) => error.message.includes('READONLY'),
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

  static async connect(
    url: string,
    log: Pick<Log, 'warn'>,
    settings: Partial<StoreSettings> = {},
  ): Promise<RedisStore> {
    let store: RedisStore | undefined;
    try {
      store = new RedisStore(url, log, { ...DEFAULT_SETTINGS, ...settings });
      await Promise.all([store.commands.connect(), store.notices.connect()]);
      await Promise.all([store.readKey(undefined), store.notices.subscribe(CHANNEL)]);
      return store;
    } catch (error) {
      await store?.close();
      // Only the code is kept: the error itself may hold the URL, or the login command with its password.
      const code = systemCode(store?.lastFailure ?? error);
      const message = `cannot use the Redis at REDIS_URL: ${code === 'unknown' ? 'it refuses the login or the commands' : code}`;
      const hint = 'check that Redis runs, the address and password, and that the user may run EVAL and INFO';
      throw new SealpostError('redis_unusable', message, hint);
    }
  }

  async issueNonce(): Promise<string> {
    const { key, clockOffset } = this.current ?? (await this.readKey(undefined));
    return makeNonce(key, this.settings.now() + clockOffset + this.settings.nonceMs);
  }

  async spendNonce(nonce: string): Promise<boolean> {
    const claim = { nonce };
    return (await this.spendAll(claim)).has(claim);
  }

  async countFailure(who: string): Promise<number> {
    const { failuresMs, mostCounted } = this.settings;
    return (await this.commands.eval(COUNT_FAILURE, 2, ...FAILURES, who, failuresMs, mostCounted)) as number;
  }

  async publish(notice: string): Promise<void> {
    await this.commands.publish(CHANNEL, notice);
  }

  subscribe(listener: Listener): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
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
