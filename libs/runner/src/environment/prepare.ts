import {
  checkLaunch,
  inheritedBy,
  type Launch,
  type resolveCommand,
  type TargetUser,
  TooLargeError,
} from '@sealpost/process';
import { SealpostError } from '@sealpost/protocol';
import { refuseCodeLoading } from './code-loading.ts';
import { mergeEnvironment } from './merging.ts';

export interface RunOptions {
  command: string;
  args: string[];
  user?: TargetUser | undefined;
  /** Inherited variables win over secrets of the same name. */
  preserveEnv?: boolean;
  /** Secrets that may load code. */
  allowEnv?: string[];
}

/**
 * Builds the app's environment and makes every check. Throws a SealpostError, and starts nothing.
 * On Windows, call `prepareOnWindows`.
 */
export function prepareLaunch(
  options: RunOptions,
  secrets: ReadonlyMap<string, string>,
  inherited: NodeJS.ProcessEnv = process.env,
  findProgram?: typeof resolveCommand,
): Launch {
  const { command, args, user, preserveEnv = false, allowEnv = [] } = options;
  const { env, applied } = mergeEnvironment(inheritedBy(user, inherited), secrets, preserveEnv);
  const loadsCode = refuseCodeLoading(applied, allowEnv);
  try {
    return checkLaunch({ command, args, env, user, loadsCode }, inherited, findProgram);
  } catch (error) {
    throw error instanceof TooLargeError ? advisingFiles(error) : error;
  }
}

function advisingFiles({ code, message, largest }: TooLargeError): SealpostError {
  const hint =
    code === 'variable_too_large'
      ? `deliver it as a file with --file ${largest}`
      : `deliver the largest values as files, starting with --file ${largest}`;
  return new SealpostError(code, message, hint);
}
