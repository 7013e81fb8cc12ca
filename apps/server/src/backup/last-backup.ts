import type { Connection } from '../platform/database/connection.ts';

/** Holds the time of the newest backup of this database. It is itself in no backup. */
export const LAST_BACKUP_SETTING = 'last_backup';

/** Never fails: a full or read-only database is when a backup matters most. */
export async function noteBackup(client: Connection, createdAt: string): Promise<void> {
  await client
    .query('INSERT INTO settings VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = excluded.value', [
      LAST_BACKUP_SETTING,
      createdAt,
    ])
    .catch(() => undefined);
}
