import { runSystemProgram, systemProgram } from '@sealpost/client/windows';
import { warn } from '../errors.ts';
import { type Launch, prepareLaunch, type RunOptions } from '../prepare.ts';
import type { SpawnPlan } from '../spawn-plan.ts';
import { batchCommandLine, LONGEST_FOR_CMD } from './batch.ts';
import { findProgram, isBatchFile } from './lookup.ts';
import { refuseCaseTwins } from './variables.ts';

/** Windows has no signal that asks a program to stop, and ending a script's cmd.exe would leave the app running. */
function endTree(pid: number): void {
  runSystemProgram('taskkill.exe', ['/pid', String(pid), '/t', '/f']);
}

/** How to spawn the program at `file`, a result of `findProgram`. */
export function spawnPlanOnWindows(file: string, args: readonly string[], env: NodeJS.ProcessEnv): SpawnPlan {
  if (!isBatchFile(file)) return { file, args, options: { env }, endTree };
  return {
    // Not COMSPEC: the quoting is cmd.exe's alone.
    file: systemProgram('cmd.exe'),
    args: [batchCommandLine(file, args, Object.keys(env))],
    options: { env, argv0: 'cmd.exe', windowsVerbatimArguments: true },
    endTree,
  };
}

/** `prepareLaunch`, for Windows. */
export function prepareOnWindows(
  options: RunOptions,
  secrets: ReadonlyMap<string, string>,
  inherited: NodeJS.ProcessEnv = process.env,
): Launch {
  refuseCaseTwins(secrets);
  const launch = prepareLaunch(options, secrets, inherited, (command) => findProgram(command, inherited));
  for (const [name, { length }] of isBatchFile(launch.file) ? secrets : []) {
    if (length > LONGEST_FOR_CMD)
      warn(`${name} is too long for cmd.exe, and may not reach the app: deliver it with --file ${name}`);
  }
  return { ...launch, spawnPlan: spawnPlanOnWindows(launch.file, launch.args, { ...launch.env }) };
}
