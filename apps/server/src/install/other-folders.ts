import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { systemCode } from '@sealpost/protocol';
import { type Config, defaultDataDir } from '../platform/config.ts';
import { DATA_FOLDER } from './places.ts';
import { rememberedChoices } from './plan.ts';

/** These are guesses for a warning, and none is worth a failed start. */
function orNone(guess: () => (string | undefined)[]): string[] {
  try {
    return guess().filter((path) => path !== undefined);
  } catch {
    return [];
  }
}

/** Root may have been anybody a moment ago. */
function homes(): string[] {
  const { HOME, SUDO_USER } = process.env;
  if (process.getuid?.() !== 0) return orNone(() => [HOME]);
  const accounts = (): string[][] =>
    readFileSync('/etc/passwd', 'utf8')
      .split('\n')
      .map((line) => line.split(':'));
  return [
    ...orNone(() => [HOME, accounts().find(([name]) => name === SUDO_USER)?.[5]]),
    ...orNone(() => readdirSync('/home').map((name) => join('/home', name))),
  ];
}

/** A data folder that is closed to this user is taken to hold one. */
function holdsDatabase(folder: string): boolean {
  try {
    return statSync(join(folder, 'postgres')).isDirectory();
  } catch (error) {
    return systemCode(error) === 'EACCES' && existsSync(folder);
  }
}

/** The databases that a start as another user, or with other settings, would have used. */
export function otherDataFolders({ dataDir, databaseUrl }: Config): string[] {
  const usual = [
    dataDir,
    DATA_FOLDER,
    ...orNone(() => [defaultDataDir()]),
    ...orNone(() => [rememberedChoices().dataDir]),
    ...homes().map((home) => join(home, '.local', 'share', 'sealpost-server')),
  ];
  const real = (path: string): string[] => orNone(() => [realpathSync(path)]);
  const own = databaseUrl ? [] : real(dataDir);
  return [...new Set(usual.filter(holdsDatabase).flatMap(real))].filter((path) => !own.includes(path));
}
