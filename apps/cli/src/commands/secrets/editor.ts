import { spawn } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findMemoryFolder, makePrivateFolder } from '@sealpost/client';
import type { YesFlag } from '../../define.ts';
import { endProgress } from '../../terminal/progress.ts';
import { confirmStep } from '../../terminal/prompts.ts';

export interface Edited {
  /** Undefined if the editor left no file. */
  bytes: Buffer | undefined;
  /** Why the editor is not taken to have finished, if so. */
  failure: string | undefined;
}

export async function chooseEditingFolder(flags: YesFlag): Promise<string> {
  const folder = findMemoryFolder();
  if (folder === undefined)
    await confirmStep(
      flags,
      `this system has no memory-backed folder, so the secrets will be on the disk in ${tmpdir()} while you edit`,
    );
  return folder ?? tmpdir();
}

function runEditor(path: string): Promise<string | undefined> {
  const editor =
    process.env.VISUAL || process.env.EDITOR || (process.platform === 'win32' ? 'notepad' : 'vi');
  // The variable may hold arguments, as in "code --wait". The path goes apart, so no shell reads it.
  const child =
    process.platform === 'win32'
      ? spawn(`${editor} "${path}"`, { shell: true, stdio: 'inherit' })
      : spawn('/bin/sh', ['-c', `exec ${editor} "$1"`, 'sh', path], { stdio: 'inherit' });
  // This process outlives the editor, to remove the file. The terminal's own signals reach the editor by themselves.
  let stoppedBy: string | undefined;
  const handlers = (['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGHUP'] as const).map((signal) => {
    const handler = (): void => {
      if (signal === 'SIGTERM' || signal === 'SIGHUP') child.kill((stoppedBy = signal));
    };
    process.on(signal, handler);
    return () => process.off(signal, handler);
  });
  return new Promise<string | undefined>((resolve) => {
    child.once('error', () => resolve('did not start'));
    child.once('exit', (status, signal) => {
      const cause = stoppedBy ?? signal;
      resolve(
        cause ? `was stopped by ${cause}` : status === 0 ? undefined : `ended with status ${status ?? ''}`,
      );
    });
  }).finally(() => handlers.forEach((remove) => remove()));
}

/** The file lives in a private folder, along with any swap file of the editor's, for as long as the editor runs. */
export async function editInFile(parent: string, fileName: string, text: string): Promise<Edited> {
  endProgress();
  const folder = makePrivateFolder(parent);
  const path = join(folder.path, fileName);
  try {
    writeFileSync(path, text, { mode: 0o600 });
    const failure = await runEditor(path);
    return { failure, bytes: existsSync(path) ? readFileSync(path) : undefined };
  } finally {
    folder.remove();
  }
}
