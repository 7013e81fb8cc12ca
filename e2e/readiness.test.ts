import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { reachDatabase, servedTeam } from './support/database-team.ts';
import { query } from './support/postgres.ts';
import { eventually } from './support/programs.ts';
import { freePort, redisAvailable, startRedis } from './support/redis.ts';

describe.runIf(redisAvailable)('a server with Redis', () => {
  const cleanUps = [];
  let team, redis, database;

  beforeAll(async () => {
    const later = (step) => cleanUps.unshift(step);
    redis = await startRedis();
    later(redis.stop);
    ({ database } = await reachDatabase(later, 'Postgres'));
    team = await servedTeam(later, { DATABASE_URL: database.url, REDIS_URL: redis.url });
  });
  afterAll(async () => {
    for (const step of cleanUps) await step();
  });

  const bothAnswer = (answer) =>
    eventually(async () => expect([await team.deliver(), await team.readiness()]).toEqual([answer, answer]));
  const setReadOnly = (value) =>
    database.administer(`ALTER DATABASE ${database.name} SET default_transaction_read_only = ${value}`);
  const endSessions = () =>
    database.administer(
      `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '${database.name}'`,
    );

  test.for([
    ['Postgres is read-only', () => setReadOnly('on').then(endSessions), () => setReadOnly('off')],
    [
      'Redis is out of memory',
      () => redis.command('CONFIG', 'SET', 'maxmemory', '1'),
      () => redis.command('CONFIG', 'SET', 'maxmemory', '0'),
    ],
    [
      'Redis is a read-only replica',
      async () => redis.command('REPLICAOF', '127.0.0.1', await freePort()),
      () => redis.command('REPLICAOF', 'NO', 'ONE'),
    ],
    ['Redis takes no connections', () => redis.kill(), () => redis.revive()],
  ])('is not ready, and says so, while %s', async ([message, cause, mend]) => {
    await bothAnswer({ status: 200 });
    await cause();
    await bothAnswer({ status: 503, code: 'unavailable', message });
    await eventually(() => expect(team.server.output.stderr).toContain(`not ready: ${message}`));
    expect(team.server.output.stderr).toContain(`"cause":"${message}"`);
    expect((await team.alice('secrets set A --generate --label api --env prod')).stderr).toContain(message);
    // Once is enough for the programs, which only pass the cause on.
    for (const someone of message === 'Postgres is read-only' ? [team.alice, team.web] : [])
      expect(await someone('doctor')).toMatchObject({
        status: 1,
        stdout: expect.stringMatching(`fail +ready +the server cannot deliver: ${message}`),
      });
    await mend();
    await bothAnswer({ status: 200 });
  });

  test('leaves no row for a question about readiness', async () => {
    const rows = () => query(database.url, 'SELECT (SELECT count(*) FROM audit) a, count(*) f FROM fetches');
    const before = await rows();
    for (let n = 0; n < 50; n++) expect(await team.readiness()).toEqual({ status: 200 });
    expect(await rows()).toEqual(before);
  });

  test('audits denials, and locks out, while Redis cannot count', async () => {
    await redis.kill();
    const statuses = [];
    for (let n = 0; n < 25; n++)
      statuses.push((await fetch(`${team.server.url}/v1/deliveries`, { method: 'POST' })).status);
    expect(statuses).toEqual([...Array(20).fill(401), ...Array(5).fill(429)]);
    expect(await query(database.url, `SELECT FROM audit WHERE actor_kind = 'unknown'`)).toHaveLength(21);
  });
});
