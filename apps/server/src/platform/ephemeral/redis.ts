import { SealpostError } from '@sealpost/protocol';
import { coalesce } from '../coalesce.ts';
import type { Log } from '../log.ts';
import { Outage } from '../outage.ts';
import { expiryOf, makeNonce, newNonceKey } from './nonces.ts';
import { redisOutage } from './redis-faults.ts';
import { RedisLink } from './redis-link.ts';
import { COUNT_FAILURE, READ_KEY, SPEND } from './redis-scripts.ts';
import { DEFAULT_SETTINGS, type EphemeralStore, type Listener, type StoreSettings } from './store.ts';

const NONCES = 'sealpost:nonces';
/** The braces keep both on one shard of a cluster, as a script needs. */
const FAILURES = ['sealpost:{failures}:windows', 'sealpost:{failures}:counts'];
const CHANNEL = 'sealpost:changes';

interface NonceKey {
  key: string;
  /** Redis's clock less this process's: all replicas go by Redis's. */
  clockOffset: number;
}

export class RedisStore implements EphemeralStore {
  private readonly listeners = new Set<Listener>();
  /** Undefined until the key has been read on the current connection. */
  private current: NonceKey | undefined;

  private readonly readKey = coalesce(async (): Promise<NonceKey> => {
    const [key, now] = (await this.redis.run(READ_KEY, [NONCES], [newNonceKey()])) as [string, number];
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
    const spent = (await this.redis.run(SPEND, [NONCES], [key, ...pairs])) as number[];
    if (spent.length === 0) await this.readKey(undefined);
    return new Set(claims.filter((_, index) => spent[index] === 1));
  });

  private constructor(
    private readonly redis: RedisLink,
    log: Pick<Log, 'warn'>,
    private readonly settings: StoreSettings,
  ) {
    redis.onLoss(() => {
      if (this.current) log.warn('lost the connection to Redis');
      this.current = undefined;
    });
  }

  static async connect(
    url: string,
    log: Pick<Log, 'warn'>,
    settings: Partial<StoreSettings> = {},
  ): Promise<RedisStore> {
    let store: RedisStore | undefined;
    try {
      const opened = new RedisStore(await RedisLink.to(url), log, { ...DEFAULT_SETTINGS, ...settings });
      store = opened;
      await opened.readKey(undefined);
      await opened.redis.listen(CHANNEL, (notice) => opened.tell(notice));
      return opened;
    } catch (error) {
      await store?.close();
      const { message, hint } = redisOutage(error);
      throw new SealpostError('redis_unusable', `cannot use the Redis at REDIS_URL: ${message}`, hint);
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
    return (await this.redis.run(COUNT_FAILURE, FAILURES, [who, failuresMs, mostCounted])) as number;
  }

  async publish(notice: string): Promise<void> {
    await this.redis.publish(CHANNEL, notice);
  }

  subscribe(listener: Listener): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  async ping(): Promise<void> {
    // The first may find that the key was lost, as a client's would.
    for (let attempt = 0; attempt < 2; attempt++) if (await this.spendNonce(await this.issueNonce())) return;
    throw new Outage(
      'Redis keeps losing the nonces',
      'raise its maxmemory, so that it evicts less',
      'evicted',
    );
  }

  close(): Promise<void> {
    this.current = undefined;
    this.redis.close();
    return Promise.resolve();
  }

  private tell(notice: string | undefined): void {
    for (const listener of this.listeners) listener(notice);
  }
}
