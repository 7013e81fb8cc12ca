// Installs and builds whatever is out of date, so that every npm script works on a fresh clone.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const env = {
  ...process.env,
  PATH: join(root, 'node_modules', '.bin') + delimiter + process.env.PATH,
  CHECKPOINT_DISABLE: '1',
  SCARF_ANALYTICS: 'false',
  NX_NO_CLOUD: 'true',
  NX_DAEMON: 'false',
  // Inherited from "npm install --global GIT_URL", these would send the workspace's own packages there too.
  npm_config_global: 'false',
  npm_config_location: 'user',
};

function run(command, args, { quiet }) {
  const stdio = quiet ? ['ignore', 'pipe', 'pipe'] : ['ignore', 2, 2];
  const result = spawnSync(command, args, { cwd: root, env, stdio, shell: process.platform === 'win32' });
  if (result.status === 0) return;
  if (quiet) process.stderr.write(`${result.stdout ?? ''}${result.stderr ?? ''}`);
  console.error(`${command} ${args.join(' ')} failed`);
  process.exit(1);
}

const stamp = join(root, 'node_modules', '.sealpost-installed');
const lockHash = createHash('sha256')
  .update(readFileSync(join(root, 'package-lock.json')))
  .digest('hex');
if (process.argv.includes('--installed') && existsSync(join(root, 'node_modules'))) {
  // npm itself calls this at the end of an install, so that one from git has programs to pack.
  writeFileSync(stamp, lockHash);
} else if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== lockHash) {
  // Over an existing tree, `install` changes only what differs; `ci` would start again from nothing.
  const verb = existsSync(join(root, 'node_modules', '.package-lock.json')) ? 'install' : 'ci';
  console.error('Installing dependencies...');
  run('npm', [verb, '--include=dev', '--no-save', '--loglevel=error'], { quiet: false });
  writeFileSync(stamp, lockHash);
}

// This is npm's own name for the clone that it makes of a git URL. Once finished, that is not built again.
const isNpmsClone = /^git-clone\w{6}$/.test(basename(root)) && basename(dirname(root)) === 'tmp';
if (!isNpmsClone || !existsSync(join(root, 'apps', 'node_modules')))
  run('nx', ['run-many', '--target=build'], { quiet: process.argv.includes('--quiet') });
if (isNpmsClone) await (await import('./packaging/from-git.js')).finishClone();
