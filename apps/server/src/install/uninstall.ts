import { existsSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { checkMayInstall, hasSystemctl, systemctl, systemdRuns } from './host.ts';
import {
  BACKUP_FOLDER,
  BACKUP_SERVICE,
  BACKUP_TIMER,
  DATA_FOLDER,
  PROGRAM_COPIES,
  SERVICE,
  SETTINGS_FILE,
  UNIT_FOLDER,
} from './places.ts';
import { rememberedChoices } from './plan.ts';

/** The user stays too: its id would otherwise pass, with the data, to the next account that is made. */
export function uninstall(): { removed: string[]; kept: string[] } {
  checkMayInstall('uninstall');
  const { dataDir = DATA_FOLDER, backupDir = BACKUP_FOLDER } = rememberedChoices();
  const units = [BACKUP_TIMER, BACKUP_SERVICE, SERVICE].filter((name) => existsSync(join(UNIT_FOLDER, name)));
  if (units.length > 0 && systemdRuns()) systemctl('stop', ...units);
  if (units.length > 0 && hasSystemctl()) systemctl('disable', ...units);
  const removed = [...units.map((name) => join(UNIT_FOLDER, name)), PROGRAM_COPIES].filter(existsSync);
  for (const path of removed) rmSync(path, { recursive: true });
  if (units.length > 0 && systemdRuns()) systemctl('daemon-reload');
  return { removed, kept: [dataDir, backupDir, dirname(SETTINGS_FILE)].filter(existsSync) };
}
