import { isIP } from 'node:net';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { Outage } from '../outage.ts';
import { redisOutage, replyCode } from './redis-faults.ts';
import type { Listener } from './store.ts';

const retryDelay = (attempt: number): number => Math.min(attempt * 100, 1000);

// While Redis is away, calls fail at once: clients retry, and nothing piles up here.
const FAIL_FAST = {
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  connectTimeout: 5000,
  commandTimeout: 5000,
  socketTimeout: 5000,
};

/** The driver sends no server name by itself, and a proxy may need it to find the Redis. */
function tlsOf(url: string): Pick<RedisOptions, 'tls'> {
  const { protocol, hostname } = new URL(url);
  if (protocol !== 'rediss:') return {};
  return { tls: hostname.startsWith('[') || isIP(hostname) ? {} : { servername: hostname } };
}

function single(url: string): Redis {
  return new Redis(url, {
    ...FAIL_FAST,
    ...tlsOf(url),
    enableOfflineQueue: false,
    autoResubscribe: false,
    lazyConnect: true,
    // After a failover, the address leads to the new primary only on a new connection.
    reconnectOnError: (error) => replyCode(error) === 'READONLY',
    retryStrategy: retryDelay,
  });
}

function cluster(url: string, { host, port, username, password }: RedisOptions): Cluster {
  return new Cluster([{ host, port }], {
    redisOptions: { ...FAIL_FAST, ...tlsOf(url), username, password },
    enableOfflineQueue: false,
    lazyConnect: true,
    // Otherwise the client would wait in silence for a cluster that is down.
    enableReadyCheck: false,
    clusterRetryStrategy: retryDelay,
    slotsRefreshTimeout: 2000,
    slotsRefreshInterval: 5000,
    // A script that got no answer may have run. Sent again it would spend nothing, but keep its caller waiting.
    retryDelayOnFailover: 0,
    retryDelayOnClusterDown: 0,
  });
}

/** The connections to one Redis, or to a cluster. Its calls fail with Outages. */
export class RedisLink {
  /** Why the connection is down: calls that fail meanwhile do not say. */
  private lastFailure: unknown;

  private constructor(
    private readonly commands: Redis | Cluster,
    private readonly notices: Redis | Cluster,
  ) {
    commands.on('error', (error) => (this.lastFailure = error));
    commands.on('ready', () => (this.lastFailure = undefined));
    notices.on('error', () => undefined);
  }

  static async to(url: string): Promise<RedisLink> {
    const first = single(url);
    let link = new RedisLink(first, single(url));
    try {
      await link.explained(first.connect());
      const info = await link.explained(first.info());
      if (/^\w+_mode:sentinel/m.test(info)) {
        const hint = 'point REDIS_URL at an address that always leads to the primary';
        throw new Outage('it is a Sentinel, which is not supported', hint, 'sentinel');
      }
      // A cluster of one node is used like any Redis, since it may not know the address at which it is reached.
      if (
        /^cluster_enabled:1/m.test(info) &&
        !/^cluster_known_nodes:1\s/m.test(await link.explained(first.cluster('INFO')))
      ) {
        link.close();
        link = new RedisLink(cluster(url, first.options), cluster(url, first.options));
        await link.explained(link.commands.connect());
      }
      await link.explained(link.notices.connect());
      return link;
    } catch (error) {
      link.close();
      throw error;
    }
  }

  run(script: string, keys: string[], values: (string | number)[]): Promise<unknown> {
    return this.explained(this.commands.call('eval', [script, keys.length, ...keys, ...values]));
  }

  publish(channel: string, notice: string): Promise<unknown> {
    return this.explained(this.commands.publish(channel, notice));
  }

  /** `listener` also gets `undefined` after each time that notices may have been missed. */
  async listen(channel: string, listener: Listener): Promise<void> {
    const { notices } = this;
    notices.on('message', (_: string, notice: string) => listener(notice));
    notices.on('ready', () => {
      notices.subscribe(channel).then(
        () => listener(undefined),
        () => undefined,
      );
    });
    await this.explained(notices.subscribe(channel));
  }

  onLoss(listener: () => void): void {
    this.commands.on('close', listener);
  }

  close(): void {
    this.commands.disconnect();
    this.notices.disconnect();
  }

  private explained<T>(call: Promise<T>): Promise<T> {
    return call.catch((error: unknown) => {
      if (replyCode(error) === 'READONLY') this.lastFailure = error;
      throw redisOutage(replyCode(error) ? error : (this.lastFailure ?? error));
    });
  }
}
