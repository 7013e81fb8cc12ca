import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createDatabase, query } from '../../../e2e/support/postgres.ts';
import { scratchFolder } from '../../../e2e/support/programs.ts';
import { readAddress } from '../src/platform/database/address.ts';
import { Link } from '../src/platform/database/link.ts';
import { migrateWithin } from '../src/platform/database/migrate.ts';
import { Place } from '../src/platform/database/place.ts';

test('migrations apply once among racing starts, whole or not at all, and never under an older release', async ({
  onTestFinished,
}) => {
  const [database, scratch] = [await createDatabase(), scratchFolder()];
  const link = await Link.to(readAddress(`${database.url}&schema=made_by_the_first`), console);
  onTestFinished(() => (scratch.remove(), link.close().then(database.drop)));
  const add = (name, sql) => {
    mkdirSync(join(scratch.path, name), { recursive: true });
    writeFileSync(join(scratch.path, name, 'migration.sql'), sql);
  };
  const apply = () => {
    const place = new Place(link, true, console);
    return place
      .take((client) => migrateWithin(client, link.schema, scratch.path))
      .finally(() => place.leave());
  };

  add('0001_first', 'CREATE TABLE marks (n INT); INSERT INTO marks VALUES (1)');
  expect((await Promise.all([apply(), apply(), apply()])).flat()).toEqual(['0001_first']);
  add('0002_second', 'INSERT INTO marks VALUES (2); SELECT nonsense');
  await expect(apply()).rejects.toThrow();
  expect(await query(database.url, 'SELECT n FROM made_by_the_first.marks')).toEqual([{ n: 1 }]);
  add('0002_second', 'INSERT INTO marks VALUES (2)');
  expect(await apply()).toEqual(['0002_second']);
  rmSync(join(scratch.path, '0002_second'), { recursive: true });
  await expect(apply()).rejects.toMatchObject({ code: 'upgrade_needed' });
});
