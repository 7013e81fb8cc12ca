import type { Connection } from '../platform/database/connection.ts';
import { type AuditFilter, COLUMNS, type StoredRow, type Stretch, Terms } from './filter.ts';
import { mergeStreams } from './streams.ts';
import { stretchesFor } from './stretches.ts';

/** Where one row in this many matches, it is quickest to read them all. */
const DENSE = 20;

/** Every statement of a search is written for one index, and must not depend on Postgres's guesses about the rows. */
const BEGIN = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
  SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL jit = off`;

async function scan(connection: Connection, filter: AuditFilter, within?: Stretch): Promise<StoredRow[]> {
  const terms = new Terms(filter);
  const ids = within ? `id BETWEEN ${terms.add(within.first)} AND ${terms.add(within.last)}` : terms.page;
  // IS TRUE keeps the period from tempting Postgres to read the whole of audit_by_time.
  const text = `SELECT ${COLUMNS} FROM audit WHERE ${ids} AND ${terms.subject} AND (${terms.period}) IS TRUE
    ORDER BY id ${terms.order} LIMIT ${terms.add(filter.limit)}`;
  return (await connection.query<StoredRow>(text, terms.values)).rows;
}

function hasSubject({ action, actor, set, visible, outcome }: AuditFilter): boolean {
  return (action ?? actor ?? set ?? visible ?? outcome) !== undefined;
}

async function searchStretch(
  connection: Connection,
  filter: AuditFilter,
  whole: Stretch,
): Promise<StoredRow[]> {
  const { first, last } = whole;
  const width = BigInt(DENSE * filter.limit);
  if (!hasSubject(filter) || last - first < width) return scan(connection, filter, whole);
  const near = filter.after === undefined ? { first: last - width, last } : { first, last: first + width };
  const rows = await scan(connection, filter, near);
  return rows.length === filter.limit ? rows : mergeStreams(connection, filter, whole);
}

/** The rows that match, newest first, or with `after` oldest first. After a failure the connection must be ended. */
export async function searchAudit(connection: Connection, filter: AuditFilter): Promise<StoredRow[]> {
  if (!hasSubject(filter) && (filter.since ?? filter.until) === undefined) return scan(connection, filter);
  await connection.query(BEGIN);
  const stretches = await stretchesFor(connection, filter);
  const rows: StoredRow[] = [];
  for (const stretch of filter.after === undefined ? stretches.reverse() : stretches) {
    rows.push(
      ...(await searchStretch(connection, { ...filter, limit: filter.limit - rows.length }, stretch)),
    );
    if (rows.length === filter.limit) break;
  }
  await connection.query('COMMIT');
  return rows;
}
