import { writeSync } from 'node:fs';
import { hasCode, printable, SealpostError, systemCode } from '@sealpost/protocol';

export function notFound(command: string, hint: string): SealpostError {
  return new SealpostError('command_not_found', `command not found: ${command || "''"}`, hint);
}

export function notExecutable(file: string, cause: string, hint: string): SealpostError {
  return new SealpostError('command_not_executable', `cannot execute ${file}: ${cause}`, hint);
}

/** Keeps only the system's code, because Node's own error may quote the environment. */
export function startFailure(file: string, error: unknown): SealpostError {
  const cause = `the system answered ${systemCode(error)}`;
  return notExecutable(file, cause, 'check that the command starts on its own, as the same user');
}

/** The status for a run that never reached the app, as `env` and `docker run` give it. */
export function exitStatusOf(error: unknown): number {
  if (hasCode(error, 'command_not_found')) return 127;
  return hasCode(error, 'command_not_executable') ? 126 : 125;
}

export function warn(message: string): void {
  try {
    writeSync(2, `sealpost: warning: ${printable(message)}\n`);
  } catch {
    // A closed or full stderr is no reason to keep the app from starting.
  }
}
