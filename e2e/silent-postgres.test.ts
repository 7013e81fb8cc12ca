import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { reachDatabase, servedTeam } from './support/database-team.ts';
import { pgBouncerAvailable } from './support/pgbouncer.ts';
import { query } from './support/postgres.ts';
import { eventually, scratchFolder } from './support/programs.ts';
import { startServer } from './support/server.ts';
import { printing, PROD } from './support/team.ts';

/** Sent by an append that holds the team-wide lock. It takes the audit log's too, which deliveries need. */
const LAST_OF_AN_APPEND = /append_audit\(\$1::text/;
const OK = { status: 200 };
const WAYS = pgBouncerAvailable ? ['Postgres', 'PgBouncer'] : ['Postgres'];

// These mostly wait, so they run together, which a busy machine makes slow.
vi.setConfig({ testTimeout: 300_000 });

test.concurrent.for(WAYS)(
  'with %s, the server gets over silence in an append; after its death in one, another takes over',
  async (way, { onTestFinished }) => {
    const { wire, url } = await reachDatabase(onTestFinished, way);
    const team = await servedTeam(onTestFinished, { DATABASE_URL: url });
    const pushing = (text) => team.alice.start(`secrets push ${PROD} --file -`, { input: text });

    let silenced = wire.silenceAfter(LAST_OF_AN_APPEND);
    const first = pushing('V=2\n');
    await silenced;
    // It fails on a silent connection, or waits on a new one until the lock is freed.
    expect([200, 503]).toContain((await team.deliver()).status);
    await first.ended;
    await eventually(async () => expect(await team.deliver()).toEqual(OK));
    await team.push('V=3\n');
    expect(team.server.output.stderr).toContain('a connection to Postgres has gone silent');

    silenced = wire.silenceAfter(LAST_OF_AN_APPEND);
    const second = pushing('V=never stored\n');
    await silenced;
    await team.server.stop('SIGKILL');
    await second.ended;
    await team.replaceServer();
    await team.push('V=4\n');
    expect((await team.web.ok(printing('V'))).stdout).toBe('4\n');
    await team.alice.ok('audit verify');
  },
);

test.concurrent.for(WAYS)(
  'with %s, a server that is cut off yields to its replacement, comes back after it, and can be stopped',
  async (way, { onTestFinished }) => {
    const { wire, url, database } = await reachDatabase(onTestFinished, way);
    const team = await servedTeam(onTestFinished, { DATABASE_URL: url });
    const cutOff = () => ((wire.dead = true), wire.silence());

    cutOff();
    const starting = startServer({ env: { DATABASE_URL: database.url } });
    onTestFinished(async () => void (await (await starting).stop()));
    expect(await team.readiness()).toMatchObject({ status: 503, message: 'Postgres does not answer' });
    const other = await starting;
    expect(await team.deliver(other)).toEqual(OK);
    wire.dead = false;
    await eventually(() => expect(team.server.output.stderr).toContain('serves nothing'));
    expect(await team.deliver()).toMatchObject({
      status: 503,
      message: 'another server is using this database',
    });
    await other.stop();
    await eventually(async () => expect(await team.deliver()).toEqual(OK));

    cutOff();
    expect((await team.server.stop()).status).toBe(0);
  },
);

test.concurrent('a push that Postgres works on for long is stored', async ({ onTestFinished }) => {
  const { url } = await reachDatabase(onTestFinished, 'Postgres');
  const team = await servedTeam(onTestFinished, { DATABASE_URL: url });
  await query(
    url,
    `CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(9); RETURN NEW; END';
     CREATE TRIGGER dawdle BEFORE INSERT ON ciphertexts FOR EACH ROW EXECUTE FUNCTION dawdle()`,
  );
  await team.push('V=slow\n');
  expect((await team.web.ok(printing('V'))).stdout).toBe('slow\n');
  expect(team.server.output.stderr).not.toContain('silent');
});

test.concurrent('the server ends even if its own Postgres does not', async ({ onTestFinished }) => {
  const scratch = scratchFolder();
  onTestFinished(scratch.remove);
  const server = await startServer({ args: ['--data-dir', scratch.path] });
  const pidFile = join(scratch.path, 'postgres/data/postmaster.pid');
  const postgres = Number.parseInt(readFileSync(pidFile, 'utf8'));
  process.kill(postgres, 'SIGSTOP');
  const ended = await server.stop();
  process.kill(postgres, 'SIGCONT');
  expect(ended).toMatchObject({ status: 1, stderr: expect.stringContaining('could not stop in time') });
  await eventually(() => expect(existsSync(pidFile)).toBe(false));
});
