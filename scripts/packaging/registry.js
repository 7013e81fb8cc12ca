import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { readTarball } from './archive.js';

const CACHE = join(import.meta.dirname, '../../node_modules/.cache/sealpost-packaging');

const fileOf = ({ name, version }) =>
  join(CACHE, `${name.replace('@', '').replace('/', '-')}-${version}.tgz`);

const isPinned = (bytes, { integrity }) =>
  integrity === `sha512-${createHash('sha512').update(bytes).digest('base64')}`;

/** npm does the fetching, so that the user's registry, login and cache count. No script of a package is run. */
function download(packages) {
  mkdirSync(CACHE, { recursive: true });
  const specs = packages.map(({ name, version }) => `${name}@${version}`);
  execFileSync('npm', ['pack', '--prefer-offline', '--ignore-scripts', '--loglevel=error', ...specs], {
    cwd: CACHE,
    stdio: ['ignore', 'ignore', 'inherit'],
    shell: process.platform === 'win32',
  });
}

/** The files of each `{ name, version, integrity }`, checked against that hash at every use. */
export async function filesOf(packages) {
  const missing = packages.filter((item) => !existsSync(fileOf(item)));
  if (missing.length > 0) download(missing);
  const all = [];
  for (const item of packages) {
    const bytes = readFileSync(fileOf(item));
    if (!isPinned(bytes, item)) {
      rmSync(fileOf(item));
      throw new Error(
        `${item.name}@${item.version} does not have the hash that is pinned for it\n  run this again; if it stays so, do not trust the registry`,
      );
    }
    all.push(await readTarball(bytes));
  }
  return all;
}
