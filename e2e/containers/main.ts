// npm run test:containers. See "How this is tested" in docs/containers.md.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { parseArgs } from 'node:util';
import { answers, Refusal, run } from './commands.ts';
import { servePodman } from './podman-service.ts';
import { withStandIns } from './stand-ins/namespace.ts';

const USAGE =
  'npm run test:containers -- [--stand-ins] [--engine docker|podman] [--testcontainers] [FILE...]';
const ENGINES = ['docker', 'podman'];
/** Between them they kill, revive and pool both servers, and reach Postgres by each way that tests have. */
const SERVICE_TESTS = [
  'apps/server/test/database.test.ts',
  'apps/server/test/ephemeral.test.ts',
  'apps/server/test/migrate.test.ts',
  'e2e/backup-pipes.test.ts',
  'e2e/readiness.test.ts',
];

function readArguments() {
  const options = {
    'stand-ins': { type: 'boolean' },
    testcontainers: { type: 'boolean' },
    engine: { type: 'string' },
  } as const;
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    if (ENGINES.includes(values.engine ?? 'docker')) return { ...values, files: positionals };
  } catch {
    // The usage says it all.
  }
  throw new Refusal(`usage: ${USAGE}`);
}

function findEngine(names: string[]): string {
  const engine = names.find((name) => answers([name, 'info']));
  if (!engine) throw new Refusal(`no answer from ${names.join(' or ')}; start one, or pass --stand-ins`);
  return engine;
}

function findCompose(engine: string): string {
  const compose = [...(engine === 'docker' ? ['docker compose'] : []), 'docker-compose'].find((line) =>
    answers([...line.split(' '), 'version']),
  );
  if (!compose) throw new Refusal('Compose is missing; install docker-compose');
  return compose;
}

/** Lets Docker's tools drive Podman. */
async function poseAsDocker(): Promise<() => void> {
  const folder = mkdtempSync(join(tmpdir(), 'sealpost-podman-'));
  // Compose 1 leaves some of its work to a program of this name.
  writeFileSync(join(folder, 'docker'), '#!/bin/sh\nexec podman "$@"\n', { mode: 0o755 });
  const service = process.env.DOCKER_HOST ? undefined : await servePodman(join(folder, 'podman.sock'));
  process.env.DOCKER_HOST ||= service?.url;
  process.env.PATH = folder + delimiter + process.env.PATH;
  // Podman's own format has no HEALTHCHECK.
  process.env.BUILDAH_FORMAT = 'docker';
  return () => {
    service?.stop();
    rmSync(folder, { recursive: true });
  };
}

async function main(): Promise<void> {
  const { engine: named, testcontainers, files, 'stand-ins': standIns } = readArguments();
  if (standIns) {
    const rest = [
      '--engine',
      named ?? 'podman',
      ...(testcontainers ? ['--testcontainers'] : []),
      '--',
      ...files,
    ];
    return withStandIns([process.execPath, import.meta.filename, ...rest]);
  }
  const engine = findEngine(named ? [named] : ENGINES);
  const [args, settings] = testcontainers
    ? [files.length > 0 ? files : SERVICE_TESTS, { SEALPOST_TEST_SERVICES: 'containers' }]
    : [
        ['--config', join(import.meta.dirname, 'vitest.config.js'), ...files],
        { SEALPOST_TEST_ENGINE: engine, SEALPOST_TEST_COMPOSE: findCompose(engine) },
      ];
  const undo = engine === 'podman' ? await poseAsDocker() : undefined;
  await run(['vitest', 'run', ...args], { env: { ...process.env, ...settings } }).finally(undo);
}

await main().catch((error: unknown) => {
  console.error(error instanceof Refusal ? `test:containers: ${error.message}` : error);
  process.exitCode = 1;
});
