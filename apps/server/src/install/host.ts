import { spawnSync, type SpawnSyncOptions, type SpawnSyncReturns } from 'node:child_process';
import { existsSync } from 'node:fs';
import { SealpostError, systemCode } from '@sealpost/protocol';

/** `su` leaves the sbin folders off the PATH. */
const PATH = `${process.env.PATH ?? '/usr/bin:/bin'}:/usr/sbin:/sbin`;

export function tryTool(
  [tool = '', ...args]: string[],
  options: SpawnSyncOptions = {},
): SpawnSyncReturns<string> {
  return spawnSync(tool, args, { cwd: '/', env: { PATH }, ...options, encoding: 'utf8' });
}

export function runTool(command: string[], hint: string, options?: SpawnSyncOptions): void {
  const { status, stderr, error } = tryTool(command, options);
  if (status === 0) return;
  const reason = error ? systemCode(error) : stderr.trim().split('\n')[0] || `status ${status}`;
  throw new SealpostError('install_failed', `"${command.join(' ')}" failed: ${reason}`, hint);
}

export function systemctl(...args: string[]): void {
  runTool(['systemctl', ...args], 'see "journalctl -e", mend the cause, and run this again');
}

export const hasSystemctl = (): boolean => tryTool(['systemctl', '--version']).status === 0;
/** The test that sd_booted(3) makes. */
export const systemdRuns = (): boolean => existsSync('/run/systemd/system');
export const isActive = (unit: string): boolean => tryTool(['systemctl', 'is-active', unit]).status === 0;

export function checkMayInstall(command: string): void {
  if (process.platform !== 'linux')
    throw new SealpostError(
      'unsupported',
      `${command} is for Linux`,
      "start sealpost-server from this system's own service manager",
    );
  if (process.getuid?.() !== 0)
    throw new SealpostError('needs_root', `${command} needs root`, `run: sudo sealpost-server ${command}`);
}
