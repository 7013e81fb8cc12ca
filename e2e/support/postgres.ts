import { randomBytes } from 'node:crypto';
import { connect } from 'node:net';
import { json } from 'node:stream/consumers';
import pg from 'pg';
import { inject } from 'vitest';

export async function query(url, text, values = []) {
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  return (await client.query(text, values).finally(() => client.end())).rows;
}

/** An empty database on the Postgres that all tests share. */
export async function createDatabase() {
  const { host, failure } = await json(connect(inject('postgresOnDemand')));
  if (failure) throw new Error(failure);
  const urlOf = (name) => `postgres://sealpost@/${name}?host=${host}`;
  const name = `test_${randomBytes(8).toString('hex')}`;
  await query(urlOf('postgres'), `CREATE DATABASE ${name}`);
  return {
    name,
    url: urlOf(name),
    socket: `${host}/.s.PGSQL.5432`,
    /** Runs a statement from outside it. */
    administer: (text) => query(urlOf('postgres'), text),
    drop: () => query(urlOf('postgres'), `DROP DATABASE ${name} WITH (FORCE)`),
  };
}
