import { SealpostError, hasCode } from '@sealpost/protocol';
import type pg from 'pg';
import type { Log } from '../log.ts';
import { LOCK_SPACE, LOCKS } from './locks.ts';
import { connect } from './open.ts';

const RETRY_MS = 1000;
const LOCK_TIMEOUT = '55P03';

async function acquire(connection: pg.PoolConfig, shared: boolean): Promise<pg.Client> {
  const client = await connect({ connection });
  try {
    // A server that was just killed may still be seen to hold the lock.
    await client.query(`SET lock_timeout = '3s'`);
    await client.query(`SELECT pg_advisory_lock${shared ? '_shared' : ''}($1, $2)`, [
      LOCK_SPACE,
      LOCKS.replicas,
    ]);
    return client;
  } catch (cause) {
    await client.end();
    if (!hasCode(cause, LOCK_TIMEOUT)) throw cause;
    const hint = 'stop the other one, or give every replica the same REDIS_URL';
    throw new SealpostError('second_replica', 'another server is using this database', hint, { cause });
  }
}

/** Replicas with Redis share the lock; a server that keeps nonces to itself holds it alone. Returns its release. */
export async function holdReplicaLock(
  connection: pg.PoolConfig,
  shared: boolean,
  log: Log,
): Promise<() => Promise<void>> {
  let client = await acquire(connection, shared);
  let released = false;

  function regainWhenLost(): void {
    client.once('end', regain);
  }

  function regain(): void {
    if (released) return;
    acquire(connection, shared).then(
      (next) => {
        client = next;
        if (released) void client.end();
        else regainWhenLost();
      },
      (error: unknown) => {
        if (hasCode(error, 'second_replica')) log.warn('another server is using this database');
        setTimeout(regain, RETRY_MS).unref();
      },
    );
  }

  regainWhenLost();
  return () => {
    released = true;
    return client.end();
  };
}
