import { fileURLToPath } from 'node:url';
import type { Config } from '../config.ts';
import type { Log } from '../log.ts';
import { type Address, readAddress } from './address.ts';
import { startEmbeddedPostgres } from './embedded/embedded.ts';
import { databaseFailure } from './faults.ts';
import { Link } from './link.ts';

/** The build puts them beside the bundle. */
export const MIGRATIONS = fileURLToPath(new URL('migrations', import.meta.url));

/** The Postgres at DATABASE_URL, or else the embedded one. */
export async function openPostgres(
  { databaseUrl, dataDir }: Config,
  log: Log,
  { shareRunning = false } = {},
): Promise<{ link: Link; stop(): Promise<void> }> {
  const embedded = databaseUrl ? undefined : await startEmbeddedPostgres({ dataDir, log, shareRunning });
  const { host, port, ...login } = embedded?.connection ?? {};
  const address: Address = databaseUrl
    ? readAddress(databaseUrl)
    : { login, hosts: [{ host, port, security: [false] }] };
  try {
    const link = await Link.to(address, log);
    return { link, stop: () => link.close().finally(() => embedded?.stop()) };
  } catch (cause) {
    await embedded?.stop();
    throw databaseFailure(cause);
  }
}
