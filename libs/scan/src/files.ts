import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { SealpostError, systemCode } from '@sealpost/protocol';

/** `bytes` is the reason instead, for a file that could not be searched. */
export interface Scanned {
  file: string;
  /** Where it is, if `file` is not relative to this folder. */
  path?: string;
  bytes: Buffer | string;
}

const LARGEST_BYTES = 256 * 2 ** 20;
const SKIPPED = ['.git', 'node_modules'];

/** Follows no link below the path that was named. */
export function* filesUnder(path: string): Generator<Scanned, undefined, undefined> {
  try {
    const stats = statSync(path);
    if (!stats.isDirectory())
      return yield {
        file: path,
        bytes: stats.size > LARGEST_BYTES ? 'it is over 256 MiB' : readFileSync(path),
      };
    for (const item of readdirSync(path, { withFileTypes: true })) {
      if ((item.isFile() || item.isDirectory()) && !SKIPPED.includes(item.name))
        yield* filesUnder(join(path, item.name));
    }
  } catch (error) {
    yield { file: path, bytes: systemCode(error) };
  }
}

/** What the next commit would hold, which need not be what the working tree does. */
export function* stagedFiles(path: string): Generator<Scanned> {
  const git = (...args: string[]): ReturnType<typeof spawnSync> & { stdout: Buffer } =>
    spawnSync('git', args, { maxBuffer: LARGEST_BYTES });
  const listed = git(
    'diff',
    '--cached',
    '--name-only',
    '-z',
    '--diff-filter=d',
    '--ignore-submodules',
    '--no-relative',
    '--',
    path,
  );
  if (listed.status !== 0)
    throw new SealpostError('not_a_repository', '--staged needs git, and a repository', 'run it inside one');
  const root = git('rev-parse', '--show-cdup').stdout.toString().trim();
  for (const file of listed.stdout.toString().split('\0').filter(Boolean)) {
    const { status, stdout } = git('cat-file', 'blob', `:0:${file}`);
    yield { file, path: resolve(root, file), bytes: status === 0 ? stdout : 'git cannot show it' };
  }
}
