import type { Log } from '../log.ts';
import { InProcessStore } from './in-process.ts';
import type { EphemeralStore } from './store.ts';

export async function openEphemeralStore(redisUrl: string | undefined, log: Log): Promise<EphemeralStore> {
  if (redisUrl === undefined) return new InProcessStore();
  const { RedisStore } = await import('./redis.ts');
  return RedisStore.connect(redisUrl, log);
}
