import { join } from 'node:path';
import pg from 'pg';
import { describe, expect, test } from 'vitest';
import { reachDatabase, servedTeam } from './support/database-team.ts';
import { pgBouncerAvailable } from './support/pgbouncer.ts';
import { query } from './support/postgres.ts';
import { actor, failure } from './support/programs.ts';
import { redisAvailable, startRedis } from './support/redis.ts';
import { startServer } from './support/server.ts';
import { printing } from './support/team.ts';

const POOL = { size: 4 };
const SESSION = `SELECT (SELECT json_object_agg(name, setting) FROM pg_settings WHERE source <> 'default') AS settings,
  (SELECT count(*) FROM pg_prepared_statements) AS prepared,
  (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()) AS locks`;

/** What another program would find in each of the pooler's sessions. */
async function sessionsOf(url) {
  const clients = Array.from({ length: POOL.size }, () => new pg.Client(url));
  for (const client of clients) await client.connect().then(() => client.query('BEGIN'));
  const found = await Promise.all(clients.map(async (client) => (await client.query(SESSION)).rows[0]));
  for (const client of clients) await client.query('COMMIT').then(() => client.end());
  return found;
}

describe.runIf(pgBouncerAvailable).concurrent('through PgBouncer in transaction mode', () => {
  test.for(['', '?schema=My-Team'])(
    'a server runs alone, restarts, is backed up and restored, and leaves nothing behind %s',
    async (suffix, { onTestFinished }) => {
      const { url, database } = await reachDatabase(onTestFinished, 'PgBouncer', POOL);
      const before = await sessionsOf(url);
      const env = { DATABASE_URL: url + suffix };
      const team = await servedTeam(onTestFinished, env);
      const [pooled, direct] = [env, { DATABASE_URL: database.url + suffix.replace('?', '&') }].map((way) =>
        actor('sealpost-server', way),
      );
      const file = join(team.folder, 'team.backup');

      const pushes = ['a', 'b', 'c'].map((label) => team.push('V=1\n', `--label ${label} --env prod`));
      for (let round = 0; round < 10; round++) {
        const answers = await Promise.all([
          team.readiness(),
          ...Array.from({ length: 8 }, () => team.deliver()),
        ]);
        expect(answers).toEqual(Array(9).fill({ status: 200 }));
      }
      await Promise.all(pushes);
      await pooled.ok(`backup --out ${file}`);
      expect(
        await Promise.all([pooled('--port 0'), direct('--port 0'), pooled(`restore --from ${file} --yes`)]),
      ).toMatchObject([failure('second_replica'), failure('second_replica'), failure('server_running')]);
      expect(await sessionsOf(url)).toEqual(before);

      const { status, stderr } = await team.server.stop();
      expect([status, /"level":"(warn|error)".*/.exec(stderr)]).toEqual([0, null]);
      const schema = suffix ? 'My-Team' : 'public';
      expect(await query(database.url, `SELECT FROM "${schema}".replicas`)).toEqual([]);
      await pooled.ok(`restore --from ${file} --yes`);
      await team.replaceServer();
      await team.alice.ok('admin accept-restore --yes');
      await team.push('V=2\n');
      expect((await team.web.ok(printing('V'))).stdout).toBe('2\n');
      await team.alice.ok('audit verify');
      expect(await sessionsOf(url)).toEqual(before);
      expect(
        await query(database.url, `SELECT schemaname FROM pg_tables WHERE tablename = 'entries'`),
      ).toEqual([{ schemaname: schema }]);
    },
  );

  test.runIf(redisAvailable)(
    'replicas with Redis run together, and one without it may not join',
    async ({ onTestFinished }) => {
      const [{ url }, redis] = [await reachDatabase(onTestFinished, 'PgBouncer', POOL), await startRedis()];
      onTestFinished(redis.stop);
      const env = { DATABASE_URL: url, REDIS_URL: redis.url };
      for (const server of await Promise.all([startServer({ env }), startServer({ env })])) {
        onTestFinished(() => server.stop());
        expect(await (await fetch(`${server.url}/readyz`)).json()).toMatchObject({ waitsFor: 'init' });
      }
      expect(await actor('sealpost-server', { DATABASE_URL: url })('--port 0')).toMatchObject(
        failure('second_replica'),
      );
    },
  );

  test('a server of release 0.1.0 is noticed by its lock, before anything is migrated', async ({
    onTestFinished,
  }) => {
    const { url, database } = await reachDatabase(onTestFinished, 'PgBouncer', POOL);
    const old = new pg.Client(database.url).on('error', () => undefined);
    await old.connect();
    await old.query('SELECT pg_advisory_lock($1, $2)', [0x7365616c, 3]);
    expect(await actor('sealpost-server', { DATABASE_URL: url })('--port 0')).toMatchObject(
      failure('second_replica'),
    );
    expect(await query(database.url, `SELECT FROM pg_tables WHERE schemaname = 'public'`)).toEqual([]);
    await old.end();
    await (await startServer({ env: { DATABASE_URL: url } })).stop();
  });
});
