import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { inject } from 'vitest';

export async function query(url, text, values = []) {
  const client = new pg.Client({ connectionString: url });
  await client.connect();
  return (await client.query(text, values).finally(() => client.end())).rows;
}

/** An empty database on the Postgres that the global set-up started. */
export async function createDatabase() {
  const urlOf = (name) => `postgres://sealpost@/${name}?host=${inject('postgresSocket')}`;
  const name = `test_${randomBytes(8).toString('hex')}`;
  await query(urlOf('postgres'), `CREATE DATABASE ${name}`);
  return { url: urlOf(name), drop: () => query(urlOf('postgres'), `DROP DATABASE ${name} WITH (FORCE)`) };
}
