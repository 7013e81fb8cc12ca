// Finds or fetches what the emulated runs need. Downloads are kept in ~/.cache/sealpost-platforms.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '..', '..');
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'sealpost-platforms');
/** Wine 8 cannot start Node 24 or end a process tree, and its cmd.exe expands variables twice. */
const OLDEST_WINE = 10;
const ARM64_LIBRARIES = '/usr/aarch64-linux-gnu';

const answers = (command) => !spawnSync(command, ['--version']).error;

export function lockedVersion(name) {
  return JSON.parse(readFileSync(join(ROOT, 'package-lock.json'), 'utf8')).packages[`node_modules/${name}`]
    .version;
}

export function installDebianPackages(...packages) {
  if (process.getuid() !== 0 || !answers('apt-get'))
    throw new Error(`install Debian's ${packages.join(', ')}, or run this as root on Debian`);
  const options = { stdio: ['ignore', 2, 2], env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
  execFileSync('apt-get', ['update', '-qq'], options);
  execFileSync('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...packages], options);
}

/** A folder of the cache. `fill` makes it under another name, so that an interrupted run leaves no half. */
function cached(name, fill) {
  const folder = join(CACHE, name);
  if (existsSync(folder)) return folder;
  console.error(`Preparing ${folder}...`);
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${folder}.draft-`);
  try {
    fill(draft);
    renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** Unpacks it without installing, which npm refuses for another platform's package. */
export function npmPackage(name, version) {
  return cached(`${name.replace('/', '+')}-${version}`, (cwd) => {
    const tarball = execFileSync('npm', ['pack', '--silent', `${name}@${version}`], {
      cwd,
      encoding: 'utf8',
    }).trim();
    execFileSync('tar', ['-xzf', tarball, '--strip-components=1'], { cwd });
    rmSync(join(cwd, tarball));
  });
}

export function nodeFor(platform) {
  const folder = npmPackage(`node-${platform}`, lockedVersion('node'));
  return join(folder, 'bin', platform.startsWith('win') ? 'node.exe' : 'node');
}

/** Returns the command that runs an arm64 program. */
export function prepareQemu() {
  if (!answers('qemu-aarch64') || !existsSync(`${ARM64_LIBRARIES}/lib/libstdc++.so.6`))
    installDebianPackages('qemu-user', 'libstdc++6-arm64-cross');
  const command = ['sh', join(import.meta.dirname, 'on-arm64.sh')];
  if (spawnSync(command[0], [command[1], 'true'], { stdio: ['ignore', 2, 2] }).status !== 0)
    throw new Error('the arm64 part needs Linux 6.7 or later, and the right to make a user namespace');
  return command;
}

function pathWithWine() {
  const { stdout } = spawnSync('wine', ['--version'], { encoding: 'utf8' });
  if (Number(/^wine-(\d+)/.exec(stdout ?? '')?.[1]) >= OLDEST_WINE) return process.env.PATH;
  if (process.getuid() !== 0)
    throw new Error(`install Wine ${OLDEST_WINE} or later, or run this as root on Debian, which fetches it`);
  const folder = cached('wine-10', (draft) => {
    if (!answers('mmdebstrap')) installDebianPackages('mmdebstrap', 'debian-archive-keyring');
    execFileSync('sh', [join(import.meta.dirname, 'fetch-wine.sh'), draft], { stdio: ['ignore', 2, 2] });
  });
  return `${join(folder, 'launchers')}:${process.env.PATH}`;
}

/** Returns the environment in which `wine` is Windows 10. */
export function prepareWine() {
  const env = {
    PATH: pathWithWine(),
    LANG: 'C.UTF-8',
    WINEDEBUG: '-all',
    // No offer to download Mono or Gecko, no menu entries, and no debugger that waits after a crash.
    WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe,winedbg.exe=',
  };
  const WINEPREFIX = cached('wine-prefix', (draft) => {
    const options = { env: { ...env, WINEPREFIX: draft }, stdio: 'ignore' };
    execFileSync('wine', ['winecfg', '-v', 'win10'], options);
    execFileSync('wineserver', ['--wait'], options);
  });
  // Otherwise Wine's services would start anew for most commands.
  spawnSync('wineserver', ['--persistent=120'], { env: { ...env, WINEPREFIX }, stdio: 'ignore' });
  return { ...env, WINEPREFIX };
}
