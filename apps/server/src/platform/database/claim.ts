import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection, Statement } from './connection.ts';
import { LOCK_SPACE, replicaLockOf } from './locks.ts';
import { hasTable } from './schema.ts';
import { DEAD_SECONDS, sweepHolders } from './sessions.ts';

// A server shows that it runs by a session's lock, which goes the moment its process does. Through a pooler it has
// no session, and renews a row of `replicas` instead. Whoever comes new looks for both.

/** A server that is just stopping gets this long. */
const GRACE_MS = 3000;
const LONGEST_MS = 15_000;
/** One that was heard this recently is alive. Of any other, it has yet to be seen. */
const LIVELY_SECONDS = 2.5;

export interface Claim {
  id: string;
  schema: string;
  /** Replicas with Redis share the database. A server without it, and a restore, need it alone. */
  shared: boolean;
}

interface Rival {
  silence: number;
  /** Its session in Postgres, if it has one. */
  pid?: number;
}

export function newClaim(schema: string, shared: boolean): Claim {
  return { id: randomUUID(), schema, shared };
}

/** Undefined if there is none, and then the transaction keeps others from coming. */
async function rivalsOf(connection: Connection, { id, schema, shared }: Claim): Promise<Rival[] | undefined> {
  const lock = replicaLockOf(schema);
  const text = `SELECT WHERE pg_try_advisory_xact_lock${shared ? '_shared' : ''}($1, $2)`;
  if (!(await connection.query(text, [LOCK_SPACE, lock])).rowCount) return sweepHolders(connection, lock);
  if (!(await hasTable(connection, 'replicas'))) return undefined;
  // A time in the future means that the clock of Postgres was set back.
  const silence = 'abs(extract(epoch FROM clock_timestamp() - renewed_at))::float8';
  await connection.query(`DELETE FROM replicas WHERE ${silence} > ${DEAD_SECONDS}`);
  const { rows } = await connection.query<Rival>(
    `SELECT ${silence} AS silence FROM replicas WHERE id <> $1 AND NOT (shared AND $2)`,
    [id, shared],
  );
  return rows.length > 0 ? rows : undefined;
}

/**
 * Begins a transaction, with no time limit, during which no rival runs or starts. It waits until one that has
 * fallen silent counts as dead. For one that lives it throws `refusal`, which is given that one's session, if any.
 */
export async function beginUnrivalled(
  connection: Connection,
  claim: Claim,
  refusal: (pid: number | undefined) => Error,
): Promise<void> {
  for (const start = performance.now(); ; await sleep(200)) {
    await connection.query('BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = 0');
    const rivals = await rivalsOf(connection, claim);
    if (!rivals) return;
    await connection.query('ROLLBACK');
    const waited = performance.now() - start;
    const alive = rivals.find(({ silence }) => silence < LIVELY_SECONDS);
    if (waited > (alive ? GRACE_MS : LONGEST_MS)) throw refusal((alive ?? rivals[0])?.pid);
  }
}

/** Makes the claim outlast that transaction, for as long as it is renewed. */
export async function keepClaim(connection: Connection, { id, schema, shared }: Claim): Promise<void> {
  await (connection.pooled
    ? connection.query(
        'INSERT INTO replicas VALUES ($1, $2, clock_timestamp()) ON CONFLICT (id) DO UPDATE SET renewed_at = excluded.renewed_at',
        [id, shared],
      )
    : connection.query(`SELECT pg_advisory_lock${shared ? '_shared' : ''}($1, $2)`, [
        LOCK_SPACE,
        replicaLockOf(schema),
      ]));
}

/** False if it has lapsed. */
export async function renewClaim(connection: Connection, { id }: Claim): Promise<boolean> {
  const statement: Statement = connection.pooled
    ? { text: 'UPDATE replicas SET renewed_at = clock_timestamp() WHERE id = $1', values: [id], brief: true }
    : { text: 'SELECT', brief: true };
  return (await connection.query(statement)).rowCount === 1;
}

/** A session's lock goes with its connection. */
export async function withdrawClaim(connection: Connection, { id }: Claim): Promise<void> {
  if (connection.pooled) await connection.query('DELETE FROM replicas WHERE id = $1', [id]);
}
