// Sets up Podman in the new namespaces, builds the stand-ins and runs a command: inside.ts CACHE COMMAND...
import { execFile } from 'node:child_process';
import { globSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { run } from '../commands.ts';
import { servePodman } from '../podman-service.ts';
import { cached } from './cached.ts';

const IMAGES = {
  debian: 'debian:bookworm-slim',
  node: 'node:24-bookworm-slim',
  postgres: 'postgres:18',
  redis: 'redis:8',
};
const OWN = '/run/sealpost';
const [cache, ...command] = process.argv.slice(2);
const podman = async (...args: string[]): Promise<string> =>
  (await promisify(execFile)('podman', args)).stdout;

async function isolate(): Promise<void> {
  await run(['ip', 'link', 'set', 'lo', 'up']);
  // This also hides the socket of any engine that the host has.
  for (const folder of ['/run', '/dev/shm']) await run(['mount', '-t', 'tmpfs', 'tmpfs', folder]);
  // crun refuses a mix of cgroup versions.
  await run(['mount', '-t', 'cgroup2', '-o', 'ro', 'none', '/sys/fs/cgroup']);
}

/** Podman's own limits may be more than is allowed here, and with none named a build gets too few files for npm. */
function limit(name: string): string {
  const [, value] = new RegExp(`Max ${name} +(\\w+)`).exec(readFileSync('/proc/self/limits', 'utf8'));
  return `${value}:${value}`.replaceAll('unlimited', '-1');
}

function configure(): void {
  mkdirSync(OWN);
  const files = {
    CONTAINERS_CONF: `[containers]
      cgroups = "disabled"
      default_ulimits = ["nofile=${limit('open files')}", "nproc=${limit('processes')}"]
      log_driver = "k8s-file"
      [engine]
      cgroup_manager = "cgroupfs"
      events_logger = "file"
      runtime = "crun"
      [network]
      network_backend = "netavark"
      network_config_dir = "${OWN}/networks"`,
    CONTAINERS_STORAGE_CONF: `[storage]
      driver = "overlay"
      runroot = "${OWN}/storage"
      graphroot = ${JSON.stringify(join(cache, 'storage'))}`,
  };
  for (const [name, text] of Object.entries(files))
    writeFileSync((process.env[name] = join(OWN, name)), text);
  for (const name of Object.keys(process.env))
    if (/^(DOCKER|CONTAINER|TESTCONTAINERS)_|_proxy$/i.test(name)) Reflect.deleteProperty(process.env, name);
  Object.assign(process.env, {
    HOME: OWN,
    BUILDAH_ISOLATION: 'chroot',
    DISABLE_HC_SYSTEMD: 'true',
    TESTCONTAINERS_HOST_OVERRIDE: '127.0.0.1',
    // Its reaper is an image too, and here nothing outlives the namespaces.
    TESTCONTAINERS_RYUK_DISABLED: 'true',
  });
}

async function buildStandIns(): Promise<void> {
  const [recipe, cwd] = [join(import.meta.dirname, 'Containerfile'), join(cache, 'parts')];
  const parts = globSync(['*.stamp', 'entrypoints/*'], { cwd }).sort();
  const inputs = [recipe, ...parts.map((name) => join(cwd, name))].map((file) => readFileSync(file, 'utf8'));
  const build = ['build', '--format=docker', '--file', recipe];
  await cached(join(cache, 'storage/stand-ins'), [IMAGES, inputs], async () => {
    for (const [target, name] of Object.entries(IMAGES))
      await podman(...build, '--target', target, '--tag', `docker.io/library/${name}`, cwd);
  });
}

/** Podman leaves this to systemd's timers. Compose waits only for containers that are not healthy yet. */
async function runHealthChecks(): Promise<never> {
  for (; ; await setTimeout(2000)) {
    const waiting = await podman(
      'ps',
      '--quiet',
      '--filter=health=starting',
      '--filter=health=unhealthy',
    ).catch(() => '');
    for (const id of waiting.split('\n').filter(Boolean))
      await podman('healthcheck', 'run', id).catch(() => '');
  }
}

await isolate();
configure();
// What an interrupted run left.
await podman('rm', '--all', '--force');
await podman('volume', 'prune', '--force');
await buildStandIns();
process.env.DOCKER_HOST = (await servePodman(join(OWN, 'podman.sock'))).url;
void runHealthChecks();
await run(command).catch(() => process.exit(1));
process.exit(0);
