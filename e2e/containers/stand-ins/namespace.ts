import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { answers, Refusal, run } from '../commands.ts';
import { gatherParts } from './parts.ts';

const PACKAGES =
  'podman crun netavark aardvark-dns catatonit iptables iproute2 docker-compose mmdebstrap'.split(' ');

/** Runs `command` beside a Podman of its own, in namespaces that reach no network and end with it. */
export async function withStandIns(command: string[]): Promise<void> {
  if (process.platform !== 'linux' || process.getuid?.() !== 0)
    throw new Refusal('--stand-ins needs root, on Debian');
  const missing = PACKAGES.filter((name) => !answers(['dpkg', '--status', name]));
  if (missing.length > 0)
    throw new Refusal(`first run: apt-get install --no-install-recommends ${missing.join(' ')}`);

  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'sealpost-containers');
  mkdirSync(cache, { recursive: true });
  await gatherParts(join(cache, 'parts'));
  const unshare = ['unshare', '--net', '--mount', '--pid', '--fork', '--mount-proc', '--kill-child'];
  const inside = ['catatonit', '--', process.execPath, join(import.meta.dirname, 'inside.ts'), cache];
  // Two Podmans that cannot see each other must not share their storage, so a second run waits.
  await run(['flock', '--no-fork', join(cache, 'lock'), ...unshare, ...inside, ...command]);
}
