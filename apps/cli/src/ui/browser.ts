import { spawn } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: 'open', win32: 'explorer.exe' };

const launcherIn = (home: string): string => join(home, `dashboard-${process.pid}.html`);

/** Other users can read a process's arguments, so the opener gets a private page that forwards to the link. */
export function openInBrowser(home: string, link: string, onFailure?: () => void): void {
  removeLauncher(home);
  const page = `<!doctype html><title>Sealpost</title><meta http-equiv="refresh" content="0;url=${link}">`;
  writeFileSync(launcherIn(home), page, { mode: 0o600, flag: 'wx' });
  // A browser outlives this command, and has no use for a passphrase.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !name.startsWith('SEALPOST_')),
  );
  const fail = (): void => {
    removeLauncher(home);
    onFailure?.();
  };
  spawn(OPENERS[process.platform] ?? 'xdg-open', [launcherIn(home)], { env, stdio: 'ignore', detached: true })
    .on('error', fail)
    // Windows Explorer ends with 1 even when it has opened the page.
    .on('exit', (status) => status && process.platform !== 'win32' && fail())
    .unref();
}

export function removeLauncher(home: string): void {
  rmSync(launcherIn(home), { force: true });
}
