import { join } from 'node:path';
import { expect, test } from 'vitest';
import { servedTeam } from './support/database-team.ts';
import { createDatabase, query } from './support/postgres.ts';
import { actor, ROOT } from './support/programs.ts';
import { startServer } from './support/server.ts';
import { printing } from './support/team.ts';

async function emptyDatabase(onTestFinished) {
  const database = await createDatabase();
  onTestFinished(database.drop);
  const schemas = async () =>
    (await query(database.url, `SELECT schemaname FROM pg_tables WHERE tablename = 'audit' ORDER BY 1`)).map(
      (row) => row.schemaname,
    );
  return { ...database, schemas };
}

test('teams in two schemas share a database, and one is restored beside the other', async ({
  onTestFinished,
}) => {
  const database = await emptyDatabase(onTestFinished);
  // Another program's tables, with names that we use too.
  await query(
    database.url,
    'CREATE SCHEMA on_path; CREATE TABLE entries (n INT); CREATE TABLE replicas (n INT)',
  );
  const envs = ['options=-c%20search_path%3Don_path,public', 'schema=named'].map((parameter) => ({
    DATABASE_URL: `${database.url}&${parameter}`,
  }));
  const [one, other] = await Promise.all(envs.map((env) => servedTeam(onTestFinished, env)));
  expect(await database.schemas()).toEqual(['named', 'on_path']);

  const [server, file] = [actor('sealpost-server', envs[0]), join(one.folder, 'team.backup')];
  await server.ok(`backup --out ${file}`);
  await one.server.stop();
  await server.ok(`restore --from ${file} --yes`);
  await one.replaceServer();
  await one.alice.ok('admin accept-restore --yes');
  await other.push('V=2\n');
  expect((await one.web.ok(printing('V'))).stdout).toBe('1\n');
  expect((await other.web.ok(printing('V'))).stdout).toBe('2\n');
});

test('a team that release 0.1.0 put in public is found, whatever schema the URL or the path begins with', async ({
  onTestFinished,
}) => {
  const database = await emptyDatabase(onTestFinished);
  const env = { DATABASE_URL: `${database.url}&schema=ignored` };
  await actor('sealpost-server', { DATABASE_URL: database.url }).ok([
    'restore',
    '--from',
    join(ROOT, 'e2e/releases/0.1.0/team.backup'),
  ]);
  // The second is the user's own, which the default search_path puts first.
  await query(database.url, 'CREATE SCHEMA ignored; CREATE SCHEMA sealpost');
  const server = await startServer({ env });
  onTestFinished(() => server.stop());
  expect(server.output.stderr).toMatch(/"schema":"public".*another schema[^]*"founded":true/);
  expect(await (await fetch(`${server.url}/readyz`)).json()).toMatchObject({ waitsFor: 'accept-restore' });
  expect(await database.schemas()).toEqual(['public']);
});
