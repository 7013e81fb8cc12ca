import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** Whether Testcontainers finds an engine for Linux containers whose ports appear on this computer's loopback. */
export async function engineAnswers() {
  const { DOCKER_HOST, XDG_RUNTIME_DIR = '/var/run' } = process.env;
  const folders = [
    '/var/run',
    XDG_RUNTIME_DIR,
    join(homedir(), '.docker/run'),
    join(homedir(), '.docker/desktop'),
  ];
  // Testcontainers takes a second to load.
  if (!DOCKER_HOST && !folders.some((folder) => existsSync(join(folder, 'docker.sock')))) return false;
  const { getContainerRuntimeClient } = await import('testcontainers');
  const engine = (await getContainerRuntimeClient().catch(() => undefined))?.info.containerRuntime;
  return engine?.operatingSystemType === 'linux' && ['localhost', '127.0.0.1'].includes(engine.host);
}

/** These servers ask for no password, so their port is not published on every address, as it would be by default. */
async function onLoopback(image, port, hostPort) {
  const { GenericContainer } = await import('testcontainers');
  class LoopbackContainer extends GenericContainer {
    async beforeContainerCreated() {
      for (const binding of this.hostConfig.PortBindings[`${port}/tcp`]) binding.HostIp = '127.0.0.1';
    }
  }
  return new LoopbackContainer(`docker.io/library/${image}`)
    .withExposedPorts(hostPort ? { container: port, host: hostPort } : port)
    .withStartupTimeout(120_000);
}

const explain = (cause) => {
  throw new Error(`${cause}\nTo test without containers, set SEALPOST_TEST_SERVICES=local.`, { cause });
};

export async function startPostgresContainer() {
  const { Wait } = await import('testcontainers');
  const container = await (
    await onLoopback('postgres:18', 5432)
  )
    .withEnvironment({ POSTGRES_USER: 'sealpost', POSTGRES_HOST_AUTH_METHOD: 'trust' })
    // The first server to say so only sets the database up.
    .withWaitStrategy(Wait.forLogMessage(/ready to accept connections/, 2))
    .start()
    .catch(explain);
  return { port: container.getMappedPort(5432), stop: () => container.stop() };
}

export async function startRedisContainer(port) {
  const { getContainerRuntimeClient, Wait } = await import('testcontainers');
  const container = await (
    await onLoopback('redis:8', 6379, port)
  )
    .withCommand(['redis-server', '--save', ''])
    .withWaitStrategy(Wait.forLogMessage(/ready to accept connections/i))
    .start()
    .catch(explain);
  const engine = (await getContainerRuntimeClient()).container;
  const same = engine.getById(container.getId());
  return {
    kill: () => engine.stop(same, { timeout: 0 }),
    // Unlike a plain start, this waits until Redis is ready again.
    revive: () => container.restart(),
    stop: () => container.stop(),
  };
}
