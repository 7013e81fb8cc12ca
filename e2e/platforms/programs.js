// The programs to try. Each function returns the words that start one on the other platform.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { installDebianPackages, lockedVersion, nodeFor, npmPackage, ROOT } from './tools.js';

const manifestOf = (app) => JSON.parse(readFileSync(join(ROOT, 'apps', app, 'package.json'), 'utf8'));

/** This checkout's build, laid out as npm would install it there. */
export function builtProgram(app, platform, scratch) {
  const { name, bin, dependencies = {} } = manifestOf(app);
  const folder = join(scratch, `${name}-${platform}`);
  const copy = (from, to) => cpSync(from, join(folder, to), { recursive: true });
  for (const entry of ['package.json', 'bin', 'dist']) copy(join(ROOT, 'apps', app, entry), entry);
  // Only the CLI has any, both native, and it is tried only for Windows.
  for (const dependency of Object.keys(dependencies)) {
    const native = `${dependency}-win32-x64-msvc`;
    copy(join(ROOT, 'node_modules', dependency), join('node_modules', dependency));
    copy(npmPackage(native, lockedVersion(native)), join('node_modules', native));
  }
  return [nodeFor(platform), join(folder, bin[name])];
}

/** The executable in an archive of `npm run dist`. */
export function unpackedProgram(app, platform, archives, scratch) {
  const { name, version } = manifestOf(app);
  const [stem, isWindows] = [`${name}-${version}-${platform}`, platform.startsWith('win')];
  const archive = resolve(archives, `${stem}.${isWindows ? 'zip' : 'tar.gz'}`);
  if (!existsSync(archive))
    throw new Error(`there is no ${archive}: run "npm run dist -- --platform ${platform}"`);
  if (isWindows && spawnSync('unzip', ['-v']).error) installDebianPackages('unzip');
  if (isWindows) execFileSync('unzip', ['-q', archive, '-d', scratch]);
  else execFileSync('tar', ['-xzf', archive, '-C', scratch]);
  return [join(scratch, stem, isWindows ? `${name}.exe` : name)];
}
