import { randomBytes } from 'node:crypto';
import type { Connection } from './connection.ts';
import { LOCK_SPACE, LOCKS } from './locks.ts';

// What Postgres knows of our sessions. They are found by a label in their last statement: a pooler hides the process
// id, and would hand an application_name on to other programs.

/** One that holds a lock speaks every second or two. After this long without a word it is taken for dead. */
export const DEAD_SECONDS = 8;

const OWN_PREFIX = `sealpost-${randomBytes(6).toString('hex')}-`;
let labelled = 0;

export function newLabel(): string {
  return OWN_PREFIX + String(++labelled);
}

const SESSIONS = `sessions AS (
  SELECT pid, usesysid, query, state, wait_event_type, xact_start IS NOT NULL AS in_transaction,
    substring(query FROM '^/[*] (sealpost-[0-9a-f]{12}-[0-9]+) ') AS label,
    substring(query FROM '^/[*] (sealpost-[0-9a-f]{12}-)') AS program,
    CASE WHEN wait_event_type = 'Client' THEN extract(epoch FROM clock_timestamp() - state_change)::float8 ELSE 0 END AS silence
  FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()
), holders AS (
  SELECT pid, objid::bigint AS number FROM pg_locks
  WHERE locktype = 'advisory' AND classid = ${LOCK_SPACE} AND objsubid = 2 AND granted AND pid <> pg_backend_pid()
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
)`;

// The other transactions of a dead program go too: each would get the lock in turn, and be waited for in turn.
const END_DEAD = `SELECT pg_terminate_backend(pid) FROM sessions
  WHERE pid IN (SELECT pid FROM dead)
    OR in_transaction AND program <> '${OWN_PREFIX}' AND program IN (SELECT program FROM dead)`;

/** Tells by its label whether Postgres is at work for a connection, which includes waiting for a lock. */
export async function findAtWork(connection: Connection): Promise<(label: string) => boolean> {
  const { rows } = await connection.query<{ label: string | null; state: string | null }>(
    `WITH ${SESSIONS} SELECT label, state FROM sessions WHERE wait_event_type IS DISTINCT FROM 'Client'`,
  );
  // With track_activities off, any of them may be the one.
  return (label) => rows.some((row) => row.label === label || row.state === 'disabled');
}

/** Ends the sessions of connections that we gave up. One that a pooler has taken back is no longer ours. */
export async function endSessions(connection: Connection, labels: string[]): Promise<void> {
  await connection.query(
    `WITH ${SESSIONS} SELECT pg_terminate_backend(pid) FROM sessions WHERE label = ANY($1) AND (in_transaction OR NOT $2)`,
    [labels, connection.pooled],
  );
}

/** Ends Sealpost's transactions that are dead and keep another waiting. Those of other programs are left alone. */
export async function endDeadBlockers(connection: Connection): Promise<void> {
  await connection.query(`WITH ${SESSIONS}, dead AS (
    SELECT pid, program FROM sessions
    WHERE in_transaction AND silence > ${DEAD_SECONDS}
      AND pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM sessions WHERE wait_event_type = 'Lock')
      AND (program IS NOT NULL OR pid IN (SELECT pid FROM holders WHERE number IN (${LOCKS.append}, ${LOCKS.audit}, ${LOCKS.migrations})))
  ) ${END_DEAD}`);
}

// Release 0.1.0 has no label, and says nothing more on the session that took the lock, so that one is always believed.
// If the session has been used since, a pooler keeps it, and its server lives only if some session like it is in use.
const LOCK_HOLDERS = `${SESSIONS}, rivals AS (
  SELECT pid, program, CASE
    WHEN program IS NOT NULL THEN silence
    WHEN query ILIKE '%advisory%' THEN 0
    ELSE (SELECT min(silence) FROM sessions other WHERE other.program IS NULL AND other.usesysid = sessions.usesysid)
  END AS silence
  FROM sessions JOIN holders USING (pid) WHERE number = $1
)`;

/** Ends the dead holders of a lock, and gives the seconds for which each holder has been silent. */
export async function sweepHolders(
  connection: Connection,
  lock: number,
): Promise<{ pid: number; silence: number }[]> {
  const { rows } = await connection.query<{ pid: number; silence: number }>(
    `WITH ${LOCK_HOLDERS} SELECT pid, coalesce(silence, 0) AS silence FROM rivals`,
    [lock],
  );
  if (rows.some(({ silence }) => silence > DEAD_SECONDS)) {
    const dead = `dead AS (SELECT * FROM rivals WHERE silence > ${DEAD_SECONDS})`;
    await connection.query(`WITH ${LOCK_HOLDERS}, ${dead} ${END_DEAD}`, [lock]);
  }
  return rows;
}
