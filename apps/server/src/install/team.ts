import { lchownSync } from 'node:fs';
import { encodeSetupToken, newTicket } from '@sealpost/crypto/public';
import { SealpostError } from '@sealpost/protocol';
import { backUpInto } from '../backup/index.ts';
import { Database } from '../platform/database/database.ts';
import type { Account } from '../platform/database/embedded/binaries.ts';
import { databaseFailure } from '../platform/database/faults.ts';
import { checkKnown, migrateWithin } from '../platform/database/migrate.ts';
import { MIGRATIONS, openPostgres } from '../platform/database/open.ts';
import { createLog } from '../platform/log.ts';
import { chooseTls } from '../platform/tls/tls.ts';
import type { Plan } from './plan.ts';

/** A series of its own, so that repeated installs push out no daily backup. */
const SERIES = { name: 'before-install', keep: 5 };

/** Returns the file, or undefined if there is no team. It refuses data that a newer release has migrated. */
export async function backUpAnyTeam(
  { config, backupDir }: Plan,
  { uid, gid }: Account,
): Promise<string | undefined> {
  try {
    const { file } = await backUpInto(config, { folder: backupDir, ...SERIES }, ({ migrations }) =>
      checkKnown(migrations, MIGRATIONS),
    );
    lchownSync(file, uid, gid);
    return file;
  } catch (error) {
    if (error instanceof SealpostError && error.code === 'no_team') return undefined;
    throw error;
  }
}

/** Made here, and not by the service, whose output would carry it into the journal. */
export async function issueSetupToken({ config, publicUrl }: Plan): Promise<string> {
  const postgres = await openPostgres(config, createLog('error'), { shareRunning: true });
  const database = new Database(postgres.link, () => undefined);
  try {
    const client = await postgres.link.connect();
    await client.query('BEGIN');
    await migrateWithin(client, postgres.link.schema, MIGRATIONS);
    await client.query('COMMIT');
    const pin = (await chooseTls(config, database))?.pin ?? null;
    const { id, publicKey, seed } = newTicket();
    await database.prisma.setupTicket.create({ data: { id, publicKey } });
    return encodeSetupToken({ server: { url: publicUrl, pin }, seed });
  } catch (cause) {
    throw databaseFailure(cause);
  } finally {
    database.close();
    await postgres.stop();
  }
}
