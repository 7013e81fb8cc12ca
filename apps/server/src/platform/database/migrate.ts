import { createHash, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SealpostError } from '@sealpost/protocol';
import type { Connection } from './connection.ts';
import { LOCK_SPACE, LOCKS } from './locks.ts';
import { createSchema } from './schema.ts';

// Prisma's own table, so that its tools agree about what has been applied.
const CREATE_RECORD = `CREATE TABLE IF NOT EXISTS _prisma_migrations (
  id VARCHAR(36) PRIMARY KEY, checksum VARCHAR(64) NOT NULL, finished_at TIMESTAMPTZ,
  migration_name VARCHAR(255) NOT NULL, logs TEXT, rolled_back_at TIMESTAMPTZ,
  started_at TIMESTAMPTZ NOT NULL DEFAULT now(), applied_steps_count INTEGER NOT NULL DEFAULT 0)`;

function migrationNames(folder: string): string[] {
  const folders = readdirSync(folder, { withFileTypes: true }).filter((item) => item.isDirectory());
  return folders.map((item) => item.name).sort();
}

export async function appliedMigrations(client: Connection): Promise<string[]> {
  const text =
    'SELECT migration_name AS name FROM _prisma_migrations WHERE finished_at IS NOT NULL ORDER BY 1';
  return (await client.query<{ name: string }>(text)).rows.map(({ name }) => name);
}

export function checkKnown(applied: readonly string[], folder: string): void {
  if (applied.every((name) => migrationNames(folder).includes(name))) return;
  const message = 'upgrade needed: a newer release, or another program, has migrated this data';
  throw new SealpostError(
    'upgrade_needed',
    message,
    'upgrade sealpost-server, or give it a database of its own',
  );
}

/** Applies those of `names` that are missing, in the caller's transaction, while other replicas wait. Returns their names. */
export async function migrateWithin(
  client: Connection,
  schema: string,
  folder: string,
  names = migrationNames(folder),
): Promise<string[]> {
  await client.query('SELECT pg_advisory_xact_lock($1, $2)', [LOCK_SPACE, LOCKS.migrations]);
  await createSchema(client, schema);
  await client.query(CREATE_RECORD);
  const applied = await appliedMigrations(client);
  checkKnown(applied, folder);
  const missing = names.filter((name) => !applied.includes(name));
  for (const name of missing) {
    const sql = readFileSync(join(folder, name, 'migration.sql'), 'utf8');
    await client.query(sql);
    await client.query(
      'INSERT INTO _prisma_migrations (id, checksum, migration_name, finished_at, applied_steps_count) VALUES ($1, $2, $3, now(), 1)',
      [randomUUID(), createHash('sha256').update(sql).digest('hex'), name],
    );
  }
  return missing;
}
