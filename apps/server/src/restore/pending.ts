import type { Transaction } from '../platform/database/database.ts';
import { Refusal } from '../platform/http/refusal.ts';

/** While this setting exists, a restore awaits an admin. It holds the backup's time. */
export const PENDING_SETTING = 'restore_pending';

export async function isRestorePending(database: Pick<Transaction, 'setting'>): Promise<boolean> {
  return (await database.setting.findUnique({ where: { name: PENDING_SETTING } })) !== null;
}

export async function checkNoRestorePending(database: Pick<Transaction, 'setting'>): Promise<void> {
  if (await isRestorePending(database))
    throw new Refusal(
      'restore_pending',
      'it was restored from a backup, and takes nothing new until that is accepted',
    );
}
