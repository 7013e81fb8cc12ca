import { spawnSync } from 'node:child_process';
import { win32 } from 'node:path';
import type { SpawnPlan } from '../start/spawn-plan.ts';
import { batchCommandLine } from './batch.ts';
import { isBatchFile } from './lookup.ts';

const LONGEST_TASKKILL_MS = 30_000;

const systemRoot = (): string => process.env.SystemRoot ?? 'C:\\Windows';

/** By its full path, because Windows looks for a bare name in the current folder first. */
const systemProgram = (name: string): string => win32.join(systemRoot(), 'System32', name);

/** Windows has no signal that asks a program to stop, and ending a script's cmd.exe would leave the app running. */
function endTree(pid: number): void {
  spawnSync(systemProgram('taskkill.exe'), ['/pid', String(pid), '/t', '/f'], {
    env: { SystemRoot: systemRoot() },
    stdio: 'ignore',
    windowsHide: true,
    timeout: LONGEST_TASKKILL_MS,
  });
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
