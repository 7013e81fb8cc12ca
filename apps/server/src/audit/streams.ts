import type { Connection } from '../platform/database/connection.ts';
import { type AuditFilter, COLUMNS, type StoredRow, type Stretch, Terms } from './filter.ts';

// A stream is the rows that share an action, an outcome and a set, and in audit_by_actor also an actor. An index holds
// each stream in the order of its ids. There are far fewer streams than rows, so two indexes serve every mix of filters:
// a search hops from stream to stream, and merges the ends of those that match.

// These must stay as the migration spells them, or Postgres will not use the indexes.
const ACTOR = `lower(actor_name COLLATE "C") || ' '`;
const ACTION = `replace(action, 'SECRET_FETCHED', '')`;
const OUTCOME = `CASE outcome WHEN 'allowed' THEN ' +' ELSE ' -' END`;
/** Not plain `id`, for which Postgres might walk the primary key through the whole log. */
const POSITION = '(id + 0)';

/** A row's key in the index that suits the filter, and the part of that key before the set. */
function keyFor({ actor }: AuditFilter): { key: string; stem: string } {
  const stem = [...(actor === undefined ? [] : [ACTOR]), ACTION, OUTCOME].join(' || ');
  return { key: `left(${stem} || coalesce(set_name, ''), 500) COLLATE "C"`, stem };
}

/** Defines `streams`: those whose keys could match, and whether they do. */
function streamsFor(filter: AuditFilter, terms: Terms): string {
  const { actor, action, outcome, set } = filter;
  const { key, stem } = keyFor(filter);
  const words = [actor?.toLowerCase(), action?.replaceAll('SECRET_FETCHED', '')].filter(
    (word) => word !== undefined,
  );
  // "!" comes just after the space, and "~" after every character of a set's name.
  const withinWords = words.length > 0 ? `${key} < ${terms.add(`${words.join(' ')}!`)}` : 'true';
  const pastStem = `${stem} || '~'`;
  const hops = [`${key} || chr(1)`];
  if (outcome)
    hops.push(`CASE WHEN (outcome = 'allowed') <> ${terms.add(outcome === 'allowed')} THEN ${pastStem} END`);
  if (set) {
    const wanted = `${stem} || ${terms.add(set)}`;
    hops.push(`CASE WHEN ${key} < ${wanted} THEN ${wanted} ELSE ${pastStem} END`);
  }
  const firstFrom = (least: string): string => `
    SELECT ${key} AS stream, ${terms.subject} AS matches, greatest(${hops.join()}) AS next FROM audit
    WHERE ${key} >= ${least} AND ${withinWords} ORDER BY 1 LIMIT 1`;
  return `streams AS (
    (${firstFrom(terms.add(words.map((word) => `${word} `).join('')))})
    UNION ALL
    SELECT found.* FROM streams, LATERAL (${firstFrom('streams.next')}) found
  )`;
}

/** The first `limit` matches in a stretch, at a cost that does not depend on how many rows lie between them. */
export async function mergeStreams(
  connection: Connection,
  filter: AuditFilter,
  { first, last }: Stretch,
): Promise<StoredRow[]> {
  const terms = new Terms(filter);
  const { order, subject, period } = terms;
  const { key } = keyFor(filter);
  const limit = `${terms.add(filter.limit)}::int`;
  const [from, to] = [`${terms.add(first)}::bigint`, `${terms.add(last)}::bigint`];
  const idsOfStream = (low: string, high: string): string => `
    SELECT id FROM audit WHERE ${key} = stream AND ${POSITION} BETWEEN ${low} AND ${high} AND ${period}
    ORDER BY ${POSITION} ${order}`;
  // If `limit` streams have a match, nothing beyond the last of their first matches is needed.
  const cutOff = `(SELECT head FROM heads ORDER BY head ${order} OFFSET ${limit} - 1)`;
  const needed =
    order === 'DESC'
      ? idsOfStream(`coalesce(${cutOff}, ${from})`, 'head')
      : idsOfStream('head', `coalesce(${cutOff}, ${to})`);
  const text = `
    WITH RECURSIVE ${streamsFor(filter, terms)}, heads AS (
      SELECT stream, id AS head FROM streams, LATERAL (${idsOfStream(from, to)} LIMIT 1) found
      WHERE matches ORDER BY id ${order} LIMIT ${limit}
    ), chosen AS (
      SELECT id FROM heads, LATERAL (${needed} LIMIT ${limit}) found ORDER BY id ${order} LIMIT ${limit}
    )
    SELECT ${COLUMNS} FROM audit WHERE id = ANY(ARRAY(SELECT id FROM chosen)) AND ${subject} ORDER BY id ${order}`;
  return (await connection.query<StoredRow>(text, terms.values)).rows;
}
