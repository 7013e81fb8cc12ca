import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, SealpostError } from '@sealpost/protocol';
import type { Log } from '../log.ts';
import { Outage } from '../outage.ts';
import { beginUnrivalled, type Claim, keepClaim, newClaim, renewClaim, withdrawClaim } from './claim.ts';
import type { Connection } from './connection.ts';
import type { Link } from './link.ts';

const RENEW_MS = 1000;
const LEAVING_MS = 1000;
const TAKEN = 'another server is using this database';
const HINT = 'stop the other one, or give every replica the same REDIS_URL';

function secondReplica(pid: number | undefined): SealpostError {
  const ifDead =
    pid === undefined ? '' : `; if none runs, end its session: SELECT pg_terminate_backend(${pid})`;
  return new SealpostError('second_replica', TAKEN, HINT + ifDead);
}

/** This server's place among those on the database, which it keeps up, and takes again after an outage. */
export class Place {
  private readonly claim: Claim;
  private readonly leaving = new AbortController();
  private connection: Connection | undefined;
  private keeping: Promise<void> = Promise.resolve();
  private displaced = false;

  constructor(
    private readonly link: Link,
    shared: boolean,
    private readonly log: Pick<Log, 'info' | 'warn'>,
  ) {
    this.claim = newClaim(link.schema, shared);
  }

  /** `prepare` runs in the same transaction, so that a server which is refused changes nothing. */
  async take<T>(prepare: (connection: Connection) => Promise<T>): Promise<T> {
    const prepared = await this.enter(prepare);
    this.keeping = this.keep().catch(() => undefined);
    return prepared;
  }

  /** Throws if another server took the place while this one was cut off, and still has it. */
  check(): void {
    if (this.displaced) throw new Outage(TAKEN, HINT, 'second_replica');
  }

  /** If Postgres does not hear of it, the place lapses. */
  async leave(): Promise<void> {
    this.leaving.abort();
    await Promise.race([this.keeping, sleep(LEAVING_MS, undefined, { ref: false })]);
  }

  private async enter<T>(prepare: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await this.link.connect();
    try {
      await beginUnrivalled(connection, this.claim, secondReplica);
      const prepared = await prepare(connection);
      await keepClaim(connection, this.claim);
      await connection.query('COMMIT');
      this.connection = connection;
      return prepared;
    } catch (error) {
      await connection.end();
      throw error;
    }
  }

  private async keep(): Promise<void> {
    const { signal } = this.leaving;
    while (await sleep(RENEW_MS, true, { signal, ref: false }).catch(() => false)) {
      if (this.connection && (await renewClaim(this.connection, this.claim).catch(() => false))) continue;
      void this.connection?.end();
      this.connection = undefined;
      await this.regain();
    }
    if (this.connection) await withdrawClaim(this.connection, this.claim);
  }

  private async regain(): Promise<void> {
    try {
      await this.enter(() => Promise.resolve());
      if (this.displaced) this.log.info('the other server has gone; serving again');
      this.displaced = false;
    } catch (error) {
      if (!hasCode(error, 'second_replica') || this.displaced) return;
      this.displaced = true;
      this.log.warn(`${TAKEN}; this one serves nothing until that has gone`);
    }
  }
}
