import { randomBytes } from 'node:crypto';
import { createWriteStream, existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { SealpostError, systemCode } from '@sealpost/protocol';
import { hashOfEntry } from '@sealpost/trust';
import type { Config } from '../config.ts';
import type { Connection } from '../database/connection.ts';
import { databaseFailure } from '../database/faults.ts';
import { appliedMigrations } from '../database/migrate.ts';
import { openPostgres } from '../database/open.ts';
import { hasTable } from '../database/schema.ts';
import { createLog } from '../log.ts';
import { Outage } from '../service/outage.ts';
import { encodeBackup, type Row, TABLES } from './backup-file.ts';

/** The team's id, if this database holds one. */
export async function teamIn(client: Connection): Promise<string | undefined> {
  if (!(await hasTable(client, 'entries'))) return undefined;
  const { rows } = await client.query<{ text: string }>(
    `SELECT text FROM entries WHERE chain = 'team' AND number = 1`,
  );
  return rows[0] && hashOfEntry(rows[0].text);
}

function noTeam(): SealpostError {
  return new SealpostError(
    'no_team',
    'there is no team here to back up',
    'give the --data-dir or DATABASE_URL that the server has, as its user',
  );
}

async function* rowsOf(client: Connection, counted: { rows: number }): AsyncGenerator<Row> {
  for (const table of TABLES) {
    // The backup before an upgrade reads a database that this release has not migrated yet.
    if (!(await hasTable(client, table))) continue;
    await client.query(
      `DECLARE of_${table} NO SCROLL CURSOR FOR SELECT row_to_json(t)::text AS json FROM ${table} t`,
    );
    for (;;) {
      const { rows } = await client.query<{ json: string }>(
        `FETCH ${table === 'ciphertexts' ? 4 : 1000} FROM of_${table}`,
      );
      if (rows.length === 0) break;
      counted.rows += rows.length;
      for (const { json } of rows) yield { table, json };
    }
  }
}

async function writeWhole(path: string, lines: AsyncIterable<string>): Promise<void> {
  const draft = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    await pipeline(
      lines,
      createGzip({ level: 1 }),
      createWriteStream(draft, { flags: 'wx', mode: 0o600, flush: true }),
    );
    renameSync(draft, path);
  } catch (cause) {
    if (existsSync(draft)) rmSync(draft);
    if (cause instanceof Outage) throw cause;
    throw new SealpostError(
      'backup_failed',
      `cannot write ${path}: ${systemCode(cause)}`,
      'check the folder and the free space; any earlier file is untouched',
      { cause },
    );
  }
}

/** Reads one snapshot, so the server may go on writing. */
export async function backUp(config: Config, path: string): Promise<{ team: string; rows: number }> {
  if (!config.databaseUrl && !existsSync(join(config.dataDir, 'postgres'))) throw noTeam();
  const postgres = await openPostgres(config, createLog('error'), { shareRunning: true });
  try {
    const client = await postgres.link.connect();
    await client.query(
      `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL bytea_output = 'hex'; SET LOCAL statement_timeout = 0`,
    );
    const team = await teamIn(client);
    if (team === undefined) throw noTeam();
    const made = { team, rows: 0 };
    const header = { team, createdAt: new Date().toISOString(), migrations: await appliedMigrations(client) };
    await writeWhole(path, encodeBackup(header, rowsOf(client, made)));
    // A pooler keeps a session only if its transaction has ended. The file is whole either way.
    await client.query('COMMIT').catch(() => undefined);
    return made;
  } catch (cause) {
    throw databaseFailure(cause);
  } finally {
    await postgres.stop();
  }
}
