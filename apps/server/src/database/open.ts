import { fileURLToPath } from 'node:url';
import { SealpostError, systemCode } from '@sealpost/protocol';
import pg from 'pg';
import type { Config } from '../config.ts';
import type { Log } from '../log.ts';
import { type Postgres, startEmbeddedPostgres } from '../postgres/embedded.ts';
import { applyMigrations } from './migrate.ts';

/** The build puts them beside the bundle. */
export const MIGRATIONS = fileURLToPath(new URL('migrations', import.meta.url));

const POSTGRES_FAULTS: Partial<Record<string, string>> = {
  '28000': 'its user is unknown, or may not connect',
  '28P01': 'the password is wrong',
  '3D000': 'it does not exist',
  '42501': 'permission denied',
  '53100': 'its disk is full',
};

export function databaseFailure(cause: unknown): SealpostError {
  if (cause instanceof SealpostError) return cause as SealpostError;
  const hint =
    'check DATABASE_URL or --data-dir, that Postgres runs and has room, and that this user owns the database';
  const code = systemCode(cause);
  return new SealpostError(
    'database_unusable',
    `cannot use the database: ${POSTGRES_FAULTS[code] ?? code}`,
    hint,
    {
      cause,
    },
  );
}

export async function connect({ connection }: Pick<Postgres, 'connection'>): Promise<pg.Client> {
  try {
    const client = new pg.Client({ ...connection, keepAlive: true }).on('error', () => undefined);
    await client.connect();
    return client;
  } catch (cause) {
    throw databaseFailure(cause);
  }
}

/** The Postgres at DATABASE_URL, or else the embedded one. */
export function openPostgres(
  { databaseUrl, dataDir }: Config,
  log: Log,
  { shareRunning = false } = {},
): Promise<Postgres> {
  if (!databaseUrl) return startEmbeddedPostgres({ dataDir, log, shareRunning });
  return Promise.resolve({
    connection: { connectionString: databaseUrl, connectionTimeoutMillis: 5000 },
    stop: () => Promise.resolve(),
  });
}

export async function migrate(postgres: Postgres, log: Log): Promise<void> {
  const applied = await applyMigrations(postgres.connection, MIGRATIONS).catch((cause: unknown) => {
    throw databaseFailure(cause);
  });
  if (applied.length > 0) log.info({ applied }, 'migrated the database');
}
