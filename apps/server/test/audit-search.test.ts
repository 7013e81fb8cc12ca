import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createDatabase } from '../../../e2e/support/postgres.ts';
import { searchAudit } from '../src/audit/search.ts';
import { readAddress } from '../src/platform/database/address.ts';
import { Link } from '../src/platform/database/link.ts';
import { migrateWithin } from '../src/platform/database/migrate.ts';

const ROWS = 40_000;
const MIGRATIONS = new URL('../../../prisma/migrations', import.meta.url).pathname;

// Old and Old_2 fetch at first, and new and new-2 later, each its own set. Two clocks were wrong for a moment.
const FILL = `
  INSERT INTO audit
  SELECT n, CASE n WHEN 3000 THEN 90000 WHEN 30000 THEN 5 ELSE n END,
    CASE WHEN n % 997 = 0 THEN 'SECRET_PUSHED' WHEN n % 1499 = 0 THEN 'REQUEST_DENIED' ELSE 'SECRET_FETCHED' END,
    CASE WHEN n = 77 THEN 'edited' WHEN n % 1499 = 0 OR n % 2003 = 0 THEN 'denied' ELSE 'allowed' END, 'machine', NULL,
    CASE WHEN n % 997 = 0 THEN 'alice' WHEN n % 1499 > 0 THEN (ARRAY['Old', 'Old_2', 'new', 'new-2'])[part] END, '',
    CASE WHEN n % 1499 > 0 THEN (ARRAY['a/dev', 'a/dev2', 'b/dev', 'c/dev'])[part] END, 1, NULL, ''
  FROM generate_series(1, ${ROWS}) n, LATERAL (SELECT 1 + n % 2 + 2 * (n > ${ROWS / 2})::int AS part) parts`;
const OVERLONG = `
  INSERT INTO audit SELECT ${ROWS + 1}, ${ROWS + 1}, long, 'allowed', '', NULL, long, '', long, 1, NULL, ''
  FROM (SELECT string_agg(md5(n::text), '') AS long FROM generate_series(1, 400) n) texts`;

let database, link, connection, all;

beforeAll(async () => {
  database = await createDatabase();
  link = await Link.to(readAddress(database.url), console);
  connection = await link.connect();
  await connection.query('BEGIN');
  await migrateWithin(connection, link.schema, MIGRATIONS, ['0001_initial']);
  await connection.query(`${FILL}; ${OVERLONG}`);
  await migrateWithin(connection, link.schema, MIGRATIONS);
  await connection.query('COMMIT');
  const text = 'SELECT id::int, time::int, action, outcome, actor_name, set_name FROM audit ORDER BY id';
  all = (await connection.query(text)).rows;
});
afterAll(() => link.close().then(database.drop));

function expected({ action, actor, set, visible, outcome, since, until, after, before, limit }) {
  const rows = all.filter(
    (row) =>
      (!action || row.action === action) &&
      (!actor || row.actor_name?.toLowerCase() === actor.toLowerCase()) &&
      (!set || row.set_name === set) &&
      (!visible || visible.includes(row.set_name)) &&
      (!outcome || (outcome === 'allowed') === (row.outcome === 'allowed')) &&
      row.time >= (since ?? 0) &&
      row.time < (until ?? Infinity) &&
      row.id > (after ?? 0) &&
      row.id < (before ?? Infinity),
  );
  return (after === undefined ? rows.reverse() : rows).slice(0, limit).map(({ id }) => id);
}

async function rowsRead() {
  await connection.query('SELECT pg_stat_force_next_flush()');
  const text = `SELECT (seq_tup_read + (SELECT sum(idx_tup_read) FROM pg_stat_user_indexes WHERE relname = 'audit'))::int AS read
    FROM pg_stat_user_tables WHERE relname = 'audit'`;
  return (await connection.query(text)).rows[0].read;
}

const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const oneOf = (...values) => maybe(fc.constantFrom(...values));
const point = oneOf(0, 6, 2047, 2048, 3001, 19_990, 20_481, 39_990, 50_000);
const filters = fc.record({
  action: oneOf('SECRET_FETCHED', 'SECRET_PUSHED', 'REQUEST_DENIED', 'SECRET', 'SECRET_FETCHEDSECRET_PUSHED'),
  actor: oneOf('old', 'OLD_2', 'new', 'alice', 'ol', 'n_w'),
  set: oneOf('a/dev', 'a/dev2', 'b/dev', 'z/dev'),
  visible: oneOf([], ['a/dev'], ['a/dev', 'a/dev2', 'c/dev']),
  outcome: oneOf('allowed', 'denied'),
  since: point,
  until: point,
  after: point,
  before: point,
  limit: fc.constantFrom(1, 2, 3, 50),
});
/** With all the fields at once, hardly anything would match. */
const fewFilters = fc
  .tuple(
    filters,
    fc.subarray(['action', 'actor', 'set', 'visible', 'outcome', 'since', 'until', 'after', 'before']),
  )
  .map(([filter, names]) => Object.fromEntries([...names, 'limit'].map((name) => [name, filter[name]])));

test('any mix of filters gives the rows that reading the whole log would, and reads a small part of it', async () => {
  let [matched, mostRead] = [0, 0];
  const examples = [
    { actor: 'nobody' },
    { action: 'AUDIT_PRUNED' },
    { actor: 'old' },
    { actor: 'old', set: 'a/dev2' },
    { actor: 'new', until: 20_000 },
    { actor: 'new', after: 0 },
    { action: 'SECRET_FETCHED', outcome: 'denied' },
    { visible: ['a/dev', 'a/dev2'] },
    { since: 39_990 },
    { until: 6 },
  ].map((filter) => [{ ...filter, limit: 50 }]);
  await fc.assert(
    fc.asyncProperty(fewFilters, async (filter) => {
      const before = await rowsRead();
      const ids = (await searchAudit(connection, filter)).map(({ id }) => Number(id));
      expect(ids).toEqual(expected(filter));
      mostRead = Math.max(mostRead, (await rowsRead()) - before);
      expect(mostRead).toBeLessThan(ROWS / 4);
      if (ids.length > 0) matched++;
    }),
    { seed: 1, numRuns: 250, examples, endOnFailure: true },
  );
  expect(matched).toBeGreaterThan(90);
  expect(mostRead).toBeGreaterThan(1000);
});
