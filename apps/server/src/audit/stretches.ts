import type { Connection } from '../platform/database/connection.ts';
import { type AuditFilter, type Stretch, Terms } from './filter.ts';

/** The index audit_by_time orders each block of 2 ** 11 ids by time. */
const BLOCK_BITS = 11n;
const BLOCK = `(id >> ${BLOCK_BITS})`;

/** Times need not rise with ids, since a replica's clock may be wrong. So each block is asked. */
async function blocksInPeriod(connection: Connection, filter: AuditFilter, page: Stretch): Promise<bigint[]> {
  const terms = new Terms(filter);
  const [first, last] = [terms.add(page.first >> BLOCK_BITS), terms.add(page.last >> BLOCK_BITS)];
  const text = `
    WITH RECURSIVE blocks(block) AS (
      SELECT ${first}::bigint
      UNION ALL
      SELECT (SELECT ${BLOCK} FROM audit WHERE ${BLOCK} > block ORDER BY 1 LIMIT 1) FROM blocks WHERE block < ${last}
    )
    SELECT block FROM blocks,
      LATERAL (SELECT FROM audit WHERE ${BLOCK} = block AND ${terms.period} ORDER BY time LIMIT 1) found
    WHERE block <= ${last} ORDER BY block`;
  const { rows } = await connection.query<{ block: string }>(text, terms.values);
  return rows.map(({ block }) => BigInt(block));
}

/** The parts of the log, oldest first, outside which no row has the filter's ids and times. */
export async function stretchesFor(connection: Connection, filter: AuditFilter): Promise<Stretch[]> {
  const terms = new Terms(filter);
  const { rows } = await connection.query<{ first: string | null; last: string | null }>(
    `SELECT min(id) AS first, max(id) AS last FROM audit WHERE ${terms.page}`,
    terms.values,
  );
  const { first, last } = rows[0] ?? {};
  if (!first || !last) return [];
  const page = { first: BigInt(first), last: BigInt(last) };
  if (filter.since === undefined && filter.until === undefined) return [page];
  const stretches: Stretch[] = [];
  for (const block of await blocksInPeriod(connection, filter, page)) {
    const [start, end] = [block << BLOCK_BITS, ((block + 1n) << BLOCK_BITS) - 1n];
    const stretch = {
      first: start < page.first ? page.first : start,
      last: end > page.last ? page.last : end,
    };
    const previous = stretches.at(-1);
    if (previous?.last === start - 1n) previous.last = stretch.last;
    else stretches.push(stretch);
  }
  return stretches;
}
