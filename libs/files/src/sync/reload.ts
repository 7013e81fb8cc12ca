import { spawn } from 'node:child_process';
import { statSync } from 'node:fs';
import { hasCode, SealpostError, systemCode } from '@sealpost/protocol';
import { findFile } from '../disk/read.ts';

export type Reload = { command: string[]; folder: string } | { signal: NodeJS.Signals; pidFile: string };

const LONGEST_COMMAND_SECONDS = 60;
/** Enough to find programs and a user's service manager. The rest may hold credentials. */
const PASSED_ON =
  /^(PATH|HOME|USER|LOGNAME|LANG|TZ|XDG_RUNTIME_DIR|DBUS_SESSION_BUS_ADDRESS|SYSTEMROOT|PATHEXT|COMSPEC)$/i;

function failed(cause: string, hint: string): SealpostError {
  return new SealpostError('reload_failed', cause, hint);
}

async function runQuietly(
  [program = '', ...args]: readonly string[],
  { cwd, env, signal }: { cwd?: string; env?: NodeJS.ProcessEnv; signal: AbortSignal },
): Promise<void> {
  const inherited = Object.entries(process.env).filter(([name]) => PASSED_ON.test(name));
  const variables = { ...Object.fromEntries(inherited), ...env };
  const windows = process.platform === 'win32' ? await import('@sealpost/process/windows') : undefined;
  const plan = windows?.spawnPlanOnWindows(
    windows.findProgram(program, variables, { currentFolder: cwd }),
    args,
    variables,
  );
  return new Promise((resolve, reject) => {
    // Its output is dropped: a program that rejects a file tends to quote the line.
    const child = spawn(plan?.file ?? program, plan?.args ?? args, {
      cwd,
      env: variables,
      ...plan?.options,
      stdio: 'ignore',
      signal,
    });
    const fail = (cause: string): void => reject(failed(`${program} ${cause}`, 'run it by hand to see why'));
    const timer = setTimeout(() => {
      if (child.pid) plan?.endTree?.(child.pid);
      child.kill('SIGKILL');
      fail(`took more than ${LONGEST_COMMAND_SECONDS} seconds`);
    }, LONGEST_COMMAND_SECONDS * 1000);
    child.once('error', (error) => {
      clearTimeout(timer);
      child.unref();
      fail(signal.aborted ? 'was stopped' : `cannot be started: ${systemCode(error)}`);
    });
    child.once('exit', (status, killer) => {
      clearTimeout(timer);
      if (status === 0) resolve();
      else fail(`ended with ${killer ?? `status ${status ?? 0}`}`);
    });
  });
}

function sendSignal(signal: NodeJS.Signals, pidFile: string): string {
  const absent = `no process to signal for ${pidFile}`;
  const found = findFile(pidFile);
  if (!found) return absent;
  const pid = Number(/^\s*([1-9]\d{0,8})\s*$/m.exec(found.bytes.toString().split('\n', 1).join(''))?.[1]);
  if (!pid) throw failed(`${pidFile}:1: this is not a process id`, 'check "pid-file" in the config');
  try {
    process.kill(pid, 0);
    // Whoever writes the file must not gain the right to signal other users' processes.
    const { uid } = found.stats;
    const isTrusted = uid === 0 || uid === process.geteuid?.();
    if (isTrusted || statSync(`/proc/${pid}`, { throwIfNoEntry: false })?.uid === uid) {
      process.kill(pid, signal);
      return `sent ${signal} to process ${pid}`;
    }
  } catch (error) {
    if (hasCode(error, 'ESRCH')) return absent;
    throw failed(`cannot signal process ${pid}: ${systemCode(error)}`, 'run as its user, or as root');
  }
  throw failed(`process ${pid} is not known to belong to the owner of ${pidFile}`, 'use a reload command');
}

export function describeReload(reload: Reload): string {
  return 'command' in reload
    ? `run ${reload.command[0] ?? ''}`
    : `send ${reload.signal} by ${reload.pidFile}`;
}

/** Returns what it did, for the log. An app that is not running needs no signal. */
export async function performReload(reload: Reload, signal: AbortSignal): Promise<string> {
  if ('signal' in reload) return sendSignal(reload.signal, reload.pidFile);
  await runQuietly(reload.command, { cwd: reload.folder, signal });
  return `ran ${reload.command[0] ?? ''}`;
}

/** Node cannot send to a Unix datagram socket, so systemd's own tool does. */
export async function notifyReady(signal: AbortSignal): Promise<void> {
  const { NOTIFY_SOCKET } = process.env;
  if (NOTIFY_SOCKET) await runQuietly(['systemd-notify', '--ready'], { env: { NOTIFY_SOCKET }, signal });
}
