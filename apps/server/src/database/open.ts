import { fileURLToPath } from 'node:url';
import { SealpostError, systemCode } from '@sealpost/protocol';
import type { Config } from '../config.ts';
import type { Log } from '../log.ts';
import { type Postgres, startEmbeddedPostgres } from '../postgres/embedded.ts';
import { applyMigrations } from './migrate.ts';

/** The build puts them beside the bundle. */
const MIGRATIONS = fileURLToPath(new URL('migrations', import.meta.url));

/** The Postgres at DATABASE_URL, or else the embedded one, with its migrations applied. */
export async function openPostgres({ databaseUrl, dataDir }: Config, log: Log): Promise<Postgres> {
  const postgres: Postgres = databaseUrl
    ? {
        connection: { connectionString: databaseUrl, connectionTimeoutMillis: 5000 },
        stop: () => Promise.resolve(),
      }
    : await startEmbeddedPostgres({ dataDir, log });
  try {
    const applied = await applyMigrations(postgres.connection, MIGRATIONS);
    if (applied.length > 0) log.info({ applied }, 'migrated the database');
    return postgres;
  } catch (cause) {
    await postgres.stop();
    if (cause instanceof SealpostError) throw cause;
    const message = `cannot use the database ${databaseUrl ? 'at DATABASE_URL' : `in ${dataDir}`}: ${systemCode(cause)}`;
    throw new SealpostError(
      'database_unusable',
      message,
      'check that Postgres runs, and that this user owns the database',
      { cause },
    );
  }
}
