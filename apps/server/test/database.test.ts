import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import pg from 'pg';
import { describe, expect, test } from 'vitest';
import { issueCertificate } from '../../../e2e/support/certificates.ts';
import { reachDatabase } from '../../../e2e/support/database-team.ts';
import { pgBouncerAvailable, startPgBouncer } from '../../../e2e/support/pgbouncer.ts';
import { createDatabase } from '../../../e2e/support/postgres.ts';
import { eventually } from '../../../e2e/support/programs.ts';
import { freePort } from '../../../e2e/support/redis.ts';
import { readAddress } from '../src/platform/database/address.ts';
import { Database } from '../src/platform/database/database.ts';
import { Link } from '../src/platform/database/link.ts';

const LOCK = `SELECT pg_advisory_xact_lock(${0x7365616c}, 1)`;

async function linkTo(onTestFinished, url, warnings = []) {
  const link = await Link.to(readAddress(url, {}), { warn: (...words) => warnings.push(words.at(-1)) });
  onTestFinished(() => link.close());
  return link;
}

describe('a URL', () => {
  const hostsOf = (url) => readAddress(url, {}).hosts.map(({ host, port }) => `${host} ${port}`);

  test.for([
    ['postgres://u:p%40ss@a:1,[::1]:2,c/db', ['a 1', '::1 2', 'c undefined']],
    ['postgresql://u:p@ss@/db?host=a,b&port=7', ['a 7', 'b 7']],
    ['postgres://u:p%40ss@%2Frun%2Fpg:9/other?dbname=db\r\n', ['/run/pg 9']],
    ['postgres:///db?host=/run/my pg&user=u&password=p@ss', ['/run/my pg undefined']],
  ])('%j is read as psql reads it', ([url, hosts]) => {
    expect(hostsOf(url)).toEqual(hosts);
    expect(readAddress(url, {}).login).toMatchObject({ user: 'u', password: 'p@ss', database: 'db' });
  });

  test.for([
    ['postgres://u:hunter2/x@a/db', 'malformed'],
    ['postgres://u:hunter2@a:99999/db', 'malformed'],
    ['postgres://u:hunter2@a/db?sslmode=required', 'sslmode is unknown'],
    ['postgres://u:hunter2@a/db?sslrootcert=/nowhere', 'sslrootcert cannot be read: ENOENT'],
    ['postgres://u:hunter2@a/db?sslmode=require&sslrootcert=/dev/null', 'sslrootcert is not PEM'],
    ['postgres://u:hunter2@a/db?schema=a"b', 'schema'],
  ])('%s is refused without its password', async ([url, cause]) => {
    const error = await (async () => readAddress(url, {}))().catch((error) => error);
    expect(error.message).toContain(cause);
    expect(inspect(error)).not.toContain('hunter2');
  });
});

describe.concurrent('a link', () => {
  test.runIf(pgBouncerAvailable)(
    'takes each sslmode, and names what is wrong',
    async ({ onTestFinished }) => {
      const database = await createDatabase();
      const secure = await startPgBouncer(database, {
        settings(folder) {
          for (const name of ['ca', 'other']) issueCertificate(folder, name);
          const { cert, key } = issueCertificate(folder, 'db', 'ca');
          return [
            'client_tls_sslmode = require',
            `client_tls_cert_file = ${cert}`,
            `client_tls_key_file = ${key}`,
          ];
        },
      });
      const plain = await startPgBouncer(database, { settings: () => ['auth_type = scram-sha-256'] });
      onTestFinished(() => Promise.all([secure.stop(), plain.stop()]).then(database.drop));
      const [ca, other] = ['ca', 'other'].map((name) => `sslrootcert=${join(secure.folder, `${name}.pem`)}`);
      const [unchecked, untrusted] = [/is not checked/, /certificate of Postgres is not trusted/];

      for (const [{ url }, parameters, outcome] of [
        [secure, '', unchecked],
        [secure, 'sslmode=prefer', unchecked],
        [secure, 'sslmode=require', unchecked],
        [secure, `sslmode=require&${ca}`, /^fine$/],
        [secure, `sslmode=verify-ca&${ca}`, /^fine$/],
        [secure, `sslmode=verify-full&${ca}`, /^fine$/],
        [secure, `sslmode=require&${other}`, untrusted],
        [secure, 'sslmode=verify-full', untrusted],
        [secure, 'sslrootcert=system', untrusted],
        [secure, 'ssl=true', untrusted],
        [secure, 'sslmode=disable', /refuses the connection/],
        [plain, 'sslmode=prefer&password=right', /^fine$/],
        [plain, 'sslmode=require&password=right', /offers no TLS/],
        [plain, '', /asks for a password/],
      ]) {
        const warnings = [];
        const said = await linkTo(onTestFinished, `${url}?${parameters}`, warnings).then(
          () => warnings[0] ?? 'fine',
          (error) => error.message,
        );
        expect(said, parameters).toMatch(outcome);
      }
    },
  );

  test('goes on to the next host when one is gone', async ({ onTestFinished }) => {
    const { database, wire } = await reachDatabase(onTestFinished, 'Postgres');
    const hosts = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${wire.port}`];
    hosts.push(encodeURIComponent(new URLSearchParams(database.url.split('?')[1]).get('host')));
    const link = await linkTo(onTestFinished, `postgres://sealpost@${hosts.join()}/${database.name}`);
    const pool = new Database(link, () => undefined);
    await pool.quickly({ text: 'SELECT' });
    wire.stop();
    await expect(pool.quickly({ text: 'SELECT' })).rejects.toMatchObject({ name: 'Outage' });
    await eventually(() => pool.quickly({ text: 'SELECT' }));
  });

  test('gives up on every silent connection, in a transaction or not, and has all its pool again', async ({
    onTestFinished,
  }) => {
    const { url, wire } = await reachDatabase(onTestFinished, 'Postgres');
    const link = await linkTo(onTestFinished, url);
    const { prisma } = new Database(link, () => undefined);
    const eight = (work) => Array.from({ length: 8 }, (_, index) => work(index));
    const inTransaction = (work) => prisma.$transaction(work, { maxWait: 60_000, timeout: 60_000 });
    /** Ends only if eight transactions can be open at once. */
    async function fillPool(then) {
      let [open, release] = [0, undefined];
      const allOpen = new Promise((resolve) => (release = resolve));
      const work = async (transaction, index) => {
        if (++open === 8) release();
        await allOpen;
        await then(transaction, index);
      };
      return Promise.allSettled(eight((index) => inTransaction((transaction) => work(transaction, index))));
    }

    const task = await link.connect();
    // Half fall silent in a statement, and half in their commit.
    const outcomes = fillPool(
      (transaction, index) => (wire.silence(), index % 2 && transaction.$executeRaw`SELECT`),
    );
    await expect(task.query('SELECT pg_sleep(3)')).rejects.toThrow('Postgres does not answer');
    expect((await outcomes).map(({ reason }) => reason?.message)).toEqual(
      eight(() => 'Postgres does not answer'),
    );
    expect((await fillPool(() => undefined)).map(({ status }) => status)).toEqual(eight(() => 'fulfilled'));
  });

  test.for(pgBouncerAvailable ? ['Postgres', 'PgBouncer'] : ['Postgres'])(
    'to %s lets a transaction work or pause for long while another waits for its lock',
    async (way, { onTestFinished }) => {
      // Through the pooler, no session is left in which to ask about them.
      const { url } = await reachDatabase(onTestFinished, way, { size: 3 });
      const link = await linkTo(onTestFinished, url);
      const [holder, waiter, worker] = await Promise.all([link.connect(), link.connect(), link.connect()]);
      await holder.query(`BEGIN; ${LOCK}`);
      const done = Promise.all([waiter.query(LOCK), worker.query('SELECT pg_sleep(11)')]);
      await sleep(11_000);
      expect((await holder.query('COMMIT')).command).toBe('COMMIT');
      await done;
    },
  );

  test("ends a dead transaction that holds our lock, and no other program's", async ({ onTestFinished }) => {
    const { url } = await reachDatabase(onTestFinished, 'Postgres');
    const link = await linkTo(onTestFinished, url);
    const [foreign, dead] = [url, url].map((to) => new pg.Client(to).on('error', () => undefined));
    await Promise.all([foreign.connect(), dead.connect()]);
    await foreign.query('BEGIN; SELECT pg_advisory_xact_lock(7)');
    await dead.query(`BEGIN; ${LOCK}`);
    const blocked = link.using((connection) => connection.query('SELECT pg_advisory_xact_lock(7)'));
    await link.using((connection) => connection.query(LOCK));
    await expect(dead.query('COMMIT')).rejects.toThrow();
    await foreign.query('COMMIT');
    await blocked;
  });
});
