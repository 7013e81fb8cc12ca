import { LAST_BACKUP_SETTING } from '../backup/index.ts';
import type { Database } from '../platform/database/database.ts';
import { PENDING_SETTING } from '../restore/index.ts';

export interface Vitals {
  restorePending: boolean;
  /** In milliseconds since 1970, and 0 if there has been none. */
  lastBackup: number;
}

export async function readVitals(database: Database): Promise<Vitals> {
  const rows = await database.quickly<{ name: string; value: string }>({
    text: 'SELECT name, value FROM settings WHERE name IN ($1, $2)',
    values: [PENDING_SETTING, LAST_BACKUP_SETTING],
  });
  const valueOf = (wanted: string): string | undefined => rows.find(({ name }) => name === wanted)?.value;
  return {
    restorePending: valueOf(PENDING_SETTING) !== undefined,
    lastBackup: Date.parse(valueOf(LAST_BACKUP_SETTING) ?? '') || 0,
  };
}
