import pg from 'pg';
import type { Connection } from './connection.ts';
import { postgresOutage } from './faults.ts';

const WITH_OUR_TABLES = `
  SELECT nspname AS name FROM pg_namespace JOIN pg_class ON relnamespace = pg_namespace.oid AND relname = 'entries'
  WHERE nspname = ANY($1) AND has_schema_privilege(pg_namespace.oid, 'USAGE') AND has_table_privilege(pg_class.oid, 'SELECT')
    AND EXISTS (SELECT FROM pg_proc WHERE pronamespace = pg_namespace.oid AND proname = 'append_audit')
  ORDER BY array_position($1, nspname::text)`;

async function firstWithTeam(connection: Connection, names: string[]): Promise<string | undefined> {
  for (const { name } of (await connection.query<{ name: string }>(WITH_OUR_TABLES, [names])).rows) {
    const { rowCount } = await connection.query(`SELECT FROM ${pg.escapeIdentifier(name)}.entries LIMIT 1`);
    if (rowCount) return name;
  }
  return undefined;
}

/**
 * The schema that is `wanted`, or else the first on the search_path. But a team that exists there comes before an
 * empty schema: release 0.1.0 ignored `?schema=`, and a new schema may come to stand before ours on the path.
 */
export async function findSchema(
  connection: Connection,
  wanted: string | undefined,
): Promise<{ schema: string; isDefault: boolean }> {
  const { rows } = await connection.query<{ path: string[] }>(
    'SELECT current_schemas(false)::text[] AS path',
  );
  const path = rows[0]?.path ?? [];
  const names = wanted ? [wanted, ...path] : path;
  const schema = (await firstWithTeam(connection, names)) ?? names[0];
  if (schema === undefined) throw postgresOutage('3F000');
  return { schema, isDefault: schema === path[0] };
}

/** Looks in our schema alone: another on the search_path may have a table of the same name. */
export async function hasTable(connection: Connection, table: string): Promise<boolean> {
  const text = 'SELECT FROM pg_tables WHERE schemaname = current_schema() AND tablename = $1';
  return (await connection.query(text, [table])).rowCount === 1;
}

/** Asks first, since even CREATE SCHEMA IF NOT EXISTS needs a right that a schema's owner may lack. */
export async function createSchema(connection: Connection, schema: string): Promise<void> {
  const { rows } = await connection.query<{ usable: boolean }>(
    `SELECT has_schema_privilege(oid, 'USAGE') AS usable FROM pg_namespace WHERE nspname = $1`,
    [schema],
  );
  if (!rows[0]) await connection.query(`CREATE SCHEMA ${pg.escapeIdentifier(schema)}`);
  else if (!rows[0].usable) throw postgresOutage('42501');
}
