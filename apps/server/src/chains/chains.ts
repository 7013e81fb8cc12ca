import { Inject, Injectable } from '@nestjs/common';
import { TrustError } from '@sealpost/trust';
import { coalesce } from '../platform/coalesce.ts';
import { Database, type Transaction } from '../platform/database/database.ts';
import { LOCK_SPACE, LOCKS } from '../platform/database/locks.ts';
import { EntryStore } from './entry-store.ts';
import { Snapshot } from './snapshot.ts';

/** This replica's copy of the chains. Postgres is asked on every request whether it still holds. */
@Injectable()
export class Chains {
  readonly store: EntryStore;
  private snapshot: Snapshot;
  private writers: Promise<unknown> = Promise.resolve();
  private readonly refresh = coalesce(() => this.catchUp());

  constructor(@Inject(Database) private readonly database: Database) {
    this.store = new EntryStore(database);
    this.snapshot = Snapshot.empty(this.store);
  }

  /** The newest snapshot that this replica has read. */
  get latest(): Snapshot {
    return this.snapshot;
  }

  /** The chains, no older than this call. */
  current(): Promise<Snapshot> {
    return this.refresh(undefined);
  }

  /** Runs `work` in a transaction that holds the team-wide lock, on chains that cannot move meanwhile. */
  whileLocked<T>(work: (snapshot: Snapshot, transaction: Transaction) => Promise<T>): Promise<T> {
    // Writers queue here first: waiting in Postgres, they would hold the connections that the lock's owner needs.
    const result = this.writers.then(() =>
      this.database.prisma.$transaction(
        async (transaction) => {
          await transaction.$executeRaw`SELECT pg_advisory_xact_lock(${LOCK_SPACE}::int, ${LOCKS.append}::int)`;
          return work(await this.current(), transaction);
        },
        { maxWait: 10_000, timeout: 120_000 },
      ),
    );
    this.writers = result.catch(() => undefined);
    return result;
  }

  private async catchUp(): Promise<Snapshot> {
    const known = this.snapshot;
    const rows = await this.store.headsSince(known.revision);
    const revision = rows.reduce((newest, row) => Math.max(newest, row.revision), 0);
    if (revision === known.revision && rows.every((row) => known.heads[row.name]?.hash === row.hash))
      return known;
    try {
      if (revision > known.revision) {
        const changed = Object.fromEntries(rows.map(({ name, number, hash }) => [name, { number, hash }]));
        return (this.snapshot = await known.advance(revision, changed));
      }
    } catch (error) {
      if (!(error instanceof TrustError) || known.revision === 0) throw error;
    }
    // The database went back in time under a running server, as after a failover. It is the truth, not this copy.
    this.snapshot = Snapshot.empty(this.store);
    return this.catchUp();
  }
}
