// For "npm install GIT_URL", npm clones the repository, runs its "prepare" script, and packs what that leaves.
import { existsSync, mkdirSync, readFileSync, realpathSync, unlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { dependencyFiles, publishedManifest } from './contents.js';
import { lockedPackages, runsOn } from './locked.js';

const ROOT = join(import.meta.dirname, '../..');

/** They travel inside the package: so they are the locked ones, and npm has none to lose (see below). */
async function addDependencies() {
  const packages = ['apps/cli', 'apps/server']
    .flatMap(lockedPackages)
    .filter((item) => runsOn({ os: process.platform, cpu: process.arch }, item));
  for (const { path, data, executable } of await dependencyFiles(packages)) {
    if (!data) continue;
    const file = join(ROOT, 'apps', path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, data, { mode: executable ? 0o755 : 0o644 });
  }
}

/**
 * Under --global, npm replaces the package's folder, and all that it has put there so far, with a link to the clone.
 * It would then unpack through that link, delete the clone, and report success.
 */
function mendGlobalFolder() {
  const {
    npm_config_global: global,
    npm_config_location: location,
    npm_config_global_prefix: prefix,
  } = process.env;
  // The last variable marks the run of npm that makes the link, and needs it until it ends.
  if ((global !== 'true' && location !== 'global') || process.env._PACOTE_NO_PREPARE_) return;
  const { name } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const folder = join(prefix, process.platform === 'win32' ? '' : 'lib', 'node_modules', name);
  if (!existsSync(folder) || realpathSync(folder) !== realpathSync(ROOT)) return;
  unlinkSync(folder);
  mkdirSync(folder);
}

/** npm runs "prepare" more than once. */
export async function finishClone() {
  if (!existsSync(join(ROOT, 'apps/node_modules'))) {
    await addDependencies();
    // At an upgrade, npm would ask the registry for the workspace's libs, which the agent's manifest names.
    writeFileSync(join(ROOT, 'apps/agent/package.json'), publishedManifest('agent'));
  }
  mendGlobalFolder();
}
