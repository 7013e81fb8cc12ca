import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { SealpostError, systemCode } from '@sealpost/protocol';
import type pg from 'pg';
import type { Config } from '../config.ts';
import { LOCK_SPACE, LOCKS } from '../database/locks.ts';
import { checkKnown, migrateWithin } from '../database/migrate.ts';
import { connect, databaseFailure, MIGRATIONS, openPostgres } from '../database/open.ts';
import { createLog } from '../log.ts';
import { PENDING_SETTING } from '../restore/pending.ts';
import { teamIn } from './backup.ts';
import { damaged, decodeBackup, type Header, type Row, TABLES } from './backup-file.ts';

const BATCH_BYTES = 2 ** 20;

async function readBackup(path: string, onRow: (row: Row) => unknown): Promise<Header> {
  try {
    return await decodeBackup(
      pipeline(createReadStream(path), createGunzip(), () => undefined),
      onRow,
    );
  } catch (cause) {
    throw systemCode(cause).startsWith('Z_') ? damaged('it does not unpack', cause) : cause;
  }
}

async function loadRows(client: pg.Client, path: string): Promise<void> {
  let batch = { table: '', rows: [] as string[], bytes: 0 };
  const flush = async (): Promise<void> => {
    const { table, rows } = batch;
    if (rows.length > 0)
      await client.query(`INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`, [
        `[${rows.join()}]`,
      ]);
  };
  await readBackup(path, async ({ table, json }) => {
    if (table !== batch.table || batch.bytes > BATCH_BYTES) {
      await flush();
      batch = { table, rows: [], bytes: 0 };
    }
    batch.rows.push(json);
    batch.bytes += json.length;
  });
  await flush();
}

async function checkMayReplace(client: pg.Client, replace: boolean): Promise<void> {
  const { rows } = await client.query('SELECT 1 WHERE pg_try_advisory_xact_lock($1, $2)', [
    LOCK_SPACE,
    LOCKS.replicas,
  ]);
  if (rows.length === 0)
    throw new SealpostError('server_running', 'a server is using this database', 'stop every replica first');
  const team = await teamIn(client);
  if (team === undefined || replace) return;
  throw new SealpostError(
    'confirmation_needed',
    `this will replace team ${team.slice(0, 16)}, which the database holds`,
    'back that up, then pass --yes; or restore into an empty one',
  );
}

/** Reads the whole file before it touches anything, then replaces everything in one transaction. */
export async function restore(
  config: Config,
  path: string,
  { replace }: { replace: boolean },
): Promise<Pick<Header, 'team' | 'createdAt'>> {
  const { team, createdAt, migrations } = await readBackup(path, () => undefined);
  checkKnown(migrations, MIGRATIONS);
  const postgres = await openPostgres(config, createLog('error'));
  let client: pg.Client | undefined;
  try {
    client = await connect(postgres);
    await client.query('BEGIN');
    await checkMayReplace(client, replace);
    // Migrating first refuses a database that is another program's, whose tables must not be dropped.
    await migrateWithin(client, MIGRATIONS);
    await client.query(
      `DROP TABLE ${TABLES.join()}, setup_tickets, _prisma_migrations; DROP FUNCTION append_audit`,
    );
    // Rows go into the tables that they came from, and are then migrated like any other database.
    await migrateWithin(client, MIGRATIONS, migrations);
    await loadRows(client, path);
    await migrateWithin(client, MIGRATIONS);
    await client.query('INSERT INTO settings VALUES ($1, $2) ON CONFLICT DO NOTHING', [
      PENDING_SETTING,
      createdAt,
    ]);
    await client.query('COMMIT');
    return { team, createdAt };
  } catch (cause) {
    throw databaseFailure(cause);
  } finally {
    await client?.end();
    await postgres.stop();
  }
}
