import { hasCode, SealpostError, systemCode } from '@sealpost/protocol/errors';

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
