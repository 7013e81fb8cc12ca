import { expect, onTestFinished, test } from 'vitest';
import { createDatabase, query } from './support/postgres.ts';
import { startServer } from './support/server.ts';

test('a long audit log is dropped in turns, up to its first row that is young enough', async () => {
  const database = await createDatabase();
  onTestFinished(database.drop);
  const env = { DATABASE_URL: database.url };
  await (await startServer({ env })).stop();
  await query(
    database.url,
    `INSERT INTO audit (id, time, action, outcome, actor_kind, address, hash)
     SELECT n, CASE n WHEN 200008 THEN $1::bigint ELSE 0 END, '', '', '', '', 'h' FROM generate_series(1, 200009) n`,
    [Date.now()],
  );
  await (await startServer({ env, args: ['--audit-days', '1'] })).stop();
  expect(await query(database.url, 'SELECT id::int, detail FROM audit ORDER BY id')).toEqual([
    { id: 200_008, detail: null },
    { id: 200_009, detail: null },
    { id: 200_010, detail: 'through 200000 h' },
    { id: 200_011, detail: 'through 200007 h' },
  ]);
});
