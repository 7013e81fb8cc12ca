import { spawn } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: 'open', win32: 'explorer.exe' };

/** Where the page may be, best first. A snap, as Ubuntu's browsers are, may read no hidden folder, and has its own /tmp. */
function launchersFor(home: string): string[] {
  const usual = join(home, `dashboard-${process.pid}.html`);
  const hasSnaps = process.platform === 'linux' && ['/snap/bin', join(homedir(), 'snap')].some(existsSync);
  return hasSnaps ? [join(homedir(), `sealpost-dashboard-${process.pid}.html`), usual] : [usual];
}

function writeLauncher(home: string, page: string): string | undefined {
  return launchersFor(home).find((path) => {
    try {
      writeFileSync(path, page, { mode: 0o600, flag: 'wx' });
      return true;
    } catch {
      return false;
    }
  });
}

/** Other users can read a process's arguments, so the opener gets a private page that forwards to the link. */
export function openInBrowser(home: string, link: string, onFailure?: () => void): void {
  removeLauncher(home);
  const page = `<!doctype html><title>Sealpost</title><meta http-equiv="refresh" content="0;url=${link}">`;
  const launcher = writeLauncher(home, page);
  // A browser outlives this command, and has no use for a passphrase.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !name.startsWith('SEALPOST_')),
  );
  const fail = (): void => {
    removeLauncher(home);
    onFailure?.();
  };
  if (launcher === undefined) return fail();
  spawn(OPENERS[process.platform] ?? 'xdg-open', [launcher], { env, stdio: 'ignore', detached: true })
    .on('error', fail)
    // Windows Explorer ends with 1 even when it has opened the page.
    .on('exit', (status) => status && process.platform !== 'win32' && fail())
    .unref();
}

export function removeLauncher(home: string): void {
  for (const path of launchersFor(home)) rmSync(path, { force: true });
}
