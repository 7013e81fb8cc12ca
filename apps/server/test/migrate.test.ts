import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createDatabase, query } from '../../../e2e/support/postgres.ts';
import { scratchFolder } from '../../../e2e/support/programs.ts';
import { applyMigrations } from '../src/database/migrate.ts';

test('migrations apply once among racing starts, whole or not at all, and never under an older release', async ({
  onTestFinished,
}) => {
  const [database, scratch] = [await createDatabase(), scratchFolder()];
  onTestFinished(() => (scratch.remove(), database.drop()));
  const add = (name, sql) => {
    mkdirSync(join(scratch.path, name), { recursive: true });
    writeFileSync(join(scratch.path, name, 'migration.sql'), sql);
  };
  const apply = () => applyMigrations({ connectionString: database.url }, scratch.path);

  add('0001_first', 'CREATE TABLE marks (n INT); INSERT INTO marks VALUES (1)');
  expect((await Promise.all([apply(), apply(), apply()])).flat()).toEqual(['0001_first']);
  add('0002_second', 'INSERT INTO marks VALUES (2); SELECT nonsense');
  await expect(apply()).rejects.toThrow();
  expect(await query(database.url, 'SELECT n FROM marks')).toEqual([{ n: 1 }]);
  add('0002_second', 'INSERT INTO marks VALUES (2)');
  expect(await apply()).toEqual(['0002_second']);
  rmSync(join(scratch.path, '0002_second'), { recursive: true });
  await expect(apply()).rejects.toMatchObject({ code: 'upgrade_needed' });
});
