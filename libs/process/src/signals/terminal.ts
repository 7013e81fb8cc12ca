import { readFileSync } from 'node:fs';

/** What a terminal sends to every process of its foreground group. */
const TERMINAL_SIGNALS = ['SIGINT', 'SIGQUIT', 'SIGWINCH'];

/**
 * Whether the app has had this signal already. Node does not tell who sent one, so it counts as the
 * terminal's while both processes are in the terminal's foreground.
 */
export function cameFromTerminal(signal: NodeJS.Signals, appPid: number): boolean {
  // A Windows console tells every process attached to it, and any signal sent from here would be a kill.
  if (process.platform === 'win32') return true;
  if (!TERMINAL_SIGNALS.includes(signal)) return false;
  try {
    return process.platform === 'linux' ? inForegroundByProc(appPid) : inForegroundByPs(appPid);
  } catch {
    return false;
  }
}

function inForegroundByProc(appPid: number): boolean {
  const self = readStat('self');
  if (self.group !== self.foreground) return false;
  // A /proc from another PID namespace knows the app by another number.
  return self.pid !== process.pid || readStat(appPid).group === self.group;
}

function readStat(pid: number | 'self'): { pid: number; group?: string; foreground?: string } {
  const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
  const [, , group, , , foreground] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return { pid: Number.parseInt(stat), group, foreground };
}

function inForegroundByPs(appPid: number): boolean {
  const args = ['-o', 'pgid=', '-o', 'tpgid=', '-p', `${process.pid},${appPid}`];
  const output = process
    .getBuiltinModule('node:child_process')
    .execFileSync('/bin/ps', args, { encoding: 'utf8', env: {}, stdio: 'pipe' });
  return new Set(output.trim().split(/\s+/)).size === 1;
}
