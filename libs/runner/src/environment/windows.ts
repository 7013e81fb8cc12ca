// Load this with import(), and only on Windows.
import { type Launch, warn } from '@sealpost/process';
import { findProgram, isBatchFile, LONGEST_FOR_CMD, spawnPlanOnWindows } from '@sealpost/process/windows';
import { refuseCaseTwins } from './case-twins.ts';
import { prepareLaunch, type RunOptions } from './prepare.ts';

export { refuseCaseTwins };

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
