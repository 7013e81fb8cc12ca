import { existsSync } from 'node:fs';
import { delimiter } from 'node:path';
import { notExecutable, notFound } from '../start/failures.ts';
import { asUser, type TargetUser } from '../start/user.ts';
import { permissionProblem } from './permission.ts';
import { checkFormat } from './program-format.ts';

const DEFAULT_PATH = '/usr/local/bin:/usr/bin:/bin';

/** Finds the program as execvp would, and throws unless the system will execute it for `user`. */
export function resolveCommand(command: string, inherited: NodeJS.ProcessEnv, user?: TargetUser): string {
  return asUser(user, () => {
    const file = command.includes('/') ? command : searchPath(command, inherited.PATH ?? DEFAULT_PATH, user);
    checkProgram(file, user);
    return file;
  });
}

export function checkProgram(file: string, user?: TargetUser): void {
  const problem = permissionProblem(file, user);
  if (problem?.missing) throw notFound(file, spellingHint(file));
  if (problem) throw notExecutable(file, `it ${problem.cause}`, problem.hint);
  checkFormat(file, user);
}

/** The first match that may be executed, or else the first match, to be refused with its cause. */
function searchPath(command: string, path: string, user?: TargetUser): string {
  const folders = command === '' ? [] : path.split(delimiter);
  let first: string | undefined;
  for (const folder of folders) {
    const file = `${folder || '.'}/${command}`;
    if (!existsSync(file)) continue;
    if (!permissionProblem(file, user)) return file;
    first ??= file;
  }
  if (first === undefined) throw notFound(command, spellingHint(command));
  return first;
}

function spellingHint(command: string): string {
  if (/[\s=]/.test(command)) return "no shell reads the command: pass separate words, or use sh -c '...'";
  if (command.includes('/')) return 'check the path, which starts from the current folder';
  if (existsSync(command)) return `for the file in this folder, write ./${command}`;
  return 'check the spelling and PATH, which sudo and service managers reset, or give the full path';
}
