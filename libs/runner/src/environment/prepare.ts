import { refuseCodeLoading } from './code-loading.ts';
import { resolveCommand } from './command.ts';
import { type Environment, mergeEnvironment } from './environment.ts';
import { checkSize } from './size.ts';
import type { SpawnPlan } from './spawn-plan.ts';
import type { TargetUser } from './user.ts';

export interface RunOptions {
  command: string;
  args: string[];
  user?: TargetUser | undefined;
  /** Inherited variables win over secrets of the same name. */
  preserveEnv?: boolean;
  /** Secrets that may load code. */
  allowEnv?: string[];
}

/** A command that has passed every check. `env` holds the secrets: never log it. */
export interface Launch {
  /** The program's path. */
  readonly file: string;
  /** The command as it was typed, which the app sees as its own name. */
  readonly command: string;
  readonly args: readonly string[];
  readonly env: Readonly<Environment>;
  readonly user: TargetUser | undefined;
  /** Whether `allowEnv` let in a secret that loads code. */
  readonly loadsCode: boolean;
  /** Where the system needs a way of its own to start it. */
  readonly spawnPlan?: SpawnPlan;
}

/**
 * Builds the app's environment and makes every check. Throws a SealpostError, and starts nothing.
 * On Windows, call `prepareOnWindows`.
 */
export function prepareLaunch(
  options: RunOptions,
  secrets: ReadonlyMap<string, string>,
  inherited: NodeJS.ProcessEnv = process.env,
  findProgram: typeof resolveCommand = resolveCommand,
): Launch {
  const { command, args, user, preserveEnv = false, allowEnv = [] } = options;
  const base = user ? { ...inherited, HOME: user.home, USER: user.name, LOGNAME: user.name } : inherited;
  const { env, applied } = mergeEnvironment(base, secrets, preserveEnv);
  const loadsCode = refuseCodeLoading(applied, allowEnv);
  const file = findProgram(command, inherited, user);
  checkSize([file, command, ...args], env);
  return { file, command, args: [...args], env, user, loadsCode };
}
