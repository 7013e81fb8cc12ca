// Gives tests the source and the programs of an earlier release, out of the git history.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { REQUIRE_BANNER } from './bundle.js';

const ROOT = join(import.meta.dirname, '..');
const COMMITS = { '0.1.0': '01c6807' };
const CACHE = join(ROOT, 'node_modules', '.cache', 'sealpost-releases');

/** False in a shallow clone, or outside git. */
export function hasReleasedSource(release) {
  try {
    execFileSync('git', ['cat-file', '-e', `${COMMITS[release]}^{commit}`], { cwd: ROOT, stdio: 'ignore' });
    return true;
  } catch {
    return false;
  }
}

export function releasedSource(release) {
  const folder = join(CACHE, release);
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  const input = execFileSync('git', ['archive', COMMITS[release]], { cwd: ROOT, maxBuffer: 2 ** 28 });
  execFileSync('tar', ['-x', '-C', draft], { input });
  try {
    renameSync(draft, folder);
  } catch {
    // Another test file was quicker.
    rmSync(draft, { recursive: true });
  }
  return folder;
}

/** An esbuild plugin that takes the workspace's libs from the folder given. */
export function libsIn(libs) {
  const setup = (bundler) =>
    bundler.onResolve({ filter: /^@sealpost\// }, ({ path }) => {
      const [, lib, ...part] = path.split('/');
      const { exports } = JSON.parse(readFileSync(join(libs, lib, 'package.json'), 'utf8'));
      return { path: join(libs, lib, exports[['.', ...part].join('/')]) };
    });
  return { name: 'libs', setup };
}

/** Builds that release's `cli` or `agent` on today's dependencies, and gives the script to run. */
export async function releasedProgram(release, app) {
  const source = releasedSource(release);
  const outdir = join(source, 'apps', app, 'dist');
  await build({
    entryPoints: [join(source, 'apps', app, 'src', 'main.ts')],
    outdir,
    bundle: true,
    splitting: true,
    platform: 'node',
    format: 'esm',
    banner: REQUIRE_BANNER,
    external: ['@napi-rs/keyring', '@node-rs/argon2'],
    nodePaths: [join(ROOT, 'apps', app, 'node_modules')],
    define: { SEALPOST_VERSION: JSON.stringify(release) },
    plugins: [libsIn(join(source, 'libs'))],
    logLevel: 'error',
  });
  return join(outdir, 'main.js');
}
