import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createDatabase, query } from './support/postgres.ts';
import { actor, ROOT, scratchFolder } from './support/programs.ts';

// Rows of many lengths, one of them longer than any piece in which a backup is written or read.
const ADD_ROWS = `
  INSERT INTO audit
  SELECT 1000 + n, n, 'SECRET_FETCHED', 'allowed', 'machine', NULL, 'web', '', 'api/prod', 1,
    repeat(E'é\\n🔑', CASE n WHEN 1500 THEN 50000 ELSE n % 50 END), md5(n::text)
  FROM generate_series(1, 3000) n`;
const CONTENTS = `
  SELECT (SELECT md5(string_agg(audit::text, '' ORDER BY id)) FROM audit) AS rows,
    ARRAY(SELECT indexdef FROM pg_indexes WHERE tablename = 'audit' ORDER BY 1) AS indexes`;

test('a long log comes back from a backup with every row and every index', async ({ onTestFinished }) => {
  const [first, second, scratch] = [await createDatabase(), await createDatabase(), scratchFolder()];
  onTestFinished(() => Promise.all([first.drop(), second.drop(), scratch.remove()]));
  const serverOn = ({ url }) => actor('sealpost-server', { DATABASE_URL: url });
  const file = join(scratch.path, 'long.backup');
  await serverOn(first).ok(['restore', '--from', join(ROOT, 'e2e/releases/0.1.0/team.backup')]);
  await query(first.url, ADD_ROWS);
  await serverOn(first).ok(['backup', '--out', file]);
  await serverOn(second).ok(['restore', '--from', file]);
  const [contents] = await query(second.url, CONTENTS);
  expect([contents]).toEqual(await query(first.url, CONTENTS));
  expect(contents.indexes.join()).toContain('audit_by_actor');
});
