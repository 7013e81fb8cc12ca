import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { actor, scratchFolder } from '../support/programs.ts';
import {
  build,
  commandLines,
  CONFINED,
  engine,
  expectConfined,
  healthStatus,
  inspect,
  patiently,
  printed,
  uniqueName,
} from './engine.ts';
import { composeProject } from './stack.ts';

const PROD = '--label API --env prod';
const RUN = ['run', '--from', 'API/prod'];
const SECRET = 'grüße $HOME "x" 世界';
const [scratch, home] = [scratchFolder(), uniqueName('home')];
const alice = actor('sealpost', { SEALPOST_HOME: join(scratch.path, 'alice') });
let stack, server, agentImage;

const push = (value) => alice.ok(`secrets push ${PROD} --file - --force`, { input: `DB_PASS='${value}'\n` });
const asMachine = () => [
  ...CONFINED,
  ...stack.wayIn,
  '--volume',
  `${home}:/var/lib/sealpost-agent`,
  agentImage,
];
const agent = (args, options?) => engine(['run', '--rm', '--interactive', ...asMachine(), ...args], options);
const deliver = () => agent([...RUN, '--', 'printenv', 'DB_PASS']);
const delivered = (value) => ({ status: 0, stdout: `${value}\n` });

async function detached(args, options?) {
  const container = await engine.ok(['run', '--detach', ...args], options);
  onTestFinished(() => engine.ok(['rm', '--force', '--volumes', container]));
  return container;
}

async function portableKey(name) {
  const { stdout } = await alice.ok(`machine create --name ${name} --portable --grant API/prod`);
  return { SEALPOST_MACHINE_KEY: /spk_\S+/.exec(stdout)[0] };
}

beforeAll(async () => {
  agentImage = await build('agent');
  stack = await composeProject();
  server = await stack.up();
});

afterAll(async () => {
  await stack?.compose(['down', '--volumes', '--rmi', 'local']);
  await engine(['volume', 'rm', home]);
  scratch.remove();
});

test.for(['server', 'postgres', 'redis'])('%s is confined, and shows no password', async (service) => {
  const container = await stack.containerOf(service);
  await expectConfined(container);
  const { Mounts, Path, Args } = await inspect(container);
  expect(Mounts.filter(({ Type }) => Type === 'volume').map(({ Name }) => Name)).toEqual(
    service === 'postgres' ? [`${stack.name}_postgres`] : [],
  );
  const { stdout, stderr } = await engine(['logs', container]);
  const shown = [await commandLines(container), Path, ...Args, stdout, stderr].join('\n');
  expect(shown).toContain(service);
  for (const password of stack.passwords) expect(shown).not.toContain(password);
});

test('Redis answers only with its password', async () => {
  const ping = (...before) => stack.compose(['exec', '-T', 'redis', ...before, 'redis-cli', 'ping']);
  expect((await ping()).stdout).toContain('PONG');
  expect((await ping('env', '-u', 'REDISCLI_AUTH')).stdout).toContain('NOAUTH');
});

test("the main job: init, push, enrol, grant, and run in the agent's image", async () => {
  await alice.ok(`init --token ${await printed(server, /sps_\S+/)} --name alice`);
  await push(SECRET);
  const { token } = await alice.json('machine create --name web-1');
  expect(await agent(['enroll', '-'], { input: token })).toMatchObject({ status: 0 });
  await alice.ok(`grant --machine web-1 ${PROD}`);
  expect(await deliver()).toMatchObject(delivered(SECRET));
});

test('as PID 1, run hands over to the app', async () => {
  expect(await agent([...RUN, '--', 'sh', '-c', 'echo $$; exit 7'])).toMatchObject({
    status: 7,
    stdout: '1\n',
  });
});

test('as PID 1, run --watch reaps orphans, follows a push and passes on the stop', async () => {
  const app = `trap 'exit 42' TERM
    orphan=$(sh -c 'sleep 0.2 >&- & echo $!')
    while [ -e /proc/$orphan ]; do sleep 0.1; done
    echo "reaped, with $DB_PASS"
    while sleep 0.2; do :; done`;
  const container = await detached([...asMachine(), ...RUN, '--watch', '--', 'sh', '-c', app]);
  await printed(container, /reaped, with grüße/);
  await expectConfined(container);
  expect(await healthStatus(container)).toBe(0);
  await push('second');
  await printed(container, /reaped, with second/);
  await engine.ok(['stop', container]);
  expect((await inspect(container)).State.ExitCode).toBe(42);
});

test("copied into an app's image, the agent runs on a portable key and writes to no disk", async () => {
  const image = uniqueName('app');
  await engine.ok(['build', '--build-arg', `AGENT=${agentImage}`, '--tag', image, 'e2e/containers/app']);
  onTestFinished(() => engine.ok(['rmi', image]));
  const args = ['run', '--rm', ...CONFINED, ...stack.wayIn, '--env', 'SEALPOST_MACHINE_KEY', image];
  const env = await portableKey('app');
  expect(JSON.parse(await engine.ok(args, { env }))).toEqual({ pid: 1, uid: 1000, DB_PASS: 'second' });
  await alice.ok('machine revoke --name app --yes');
  expect(await engine(args, { env })).toMatchObject({ status: 125, stdout: '' });
});

test("mounted into Postgres's image, the agent fills in a reference", async () => {
  const [source, executable] = [
    await engine.ok(['create', agentImage]),
    join(scratch.path, 'sealpost-agent'),
  ];
  onTestFinished(() => engine.ok(['rm', source]));
  await engine.ok(['cp', `${source}:/usr/local/bin/sealpost-agent`, executable]);
  const container = await detached(
    [
      ...[...stack.wayIn, '--volume', `${executable}:/sealpost-agent:ro`, '--entrypoint', '/sealpost-agent'],
      ...['--env', 'SEALPOST_MACHINE_KEY', '--env', 'POSTGRES_PASSWORD=sealpost://API/prod/DB_PASS'],
      ...['docker.io/library/postgres:18', 'run', '--', 'docker-entrypoint.sh', 'postgres'],
    ],
    { env: await portableKey('db') },
  );
  // Over its loopback, Postgres would ask for no password.
  const psql = ['sh', '-c', 'psql -h "$(hostname)" -U postgres -Atc "SELECT 1"'];
  const logIn = (PGPASSWORD) =>
    engine(['exec', '--env', 'PGPASSWORD', container, ...psql], { env: { PGPASSWORD } });
  await patiently(async () => expect(await logIn('second')).toMatchObject({ status: 0, stdout: '1\n' }));
  expect((await logIn('wrong')).stderr).toContain('password authentication failed');
});

test('both health checks fail while Redis is away', async () => {
  const machine = await detached([...asMachine(), ...RUN, '--', 'sh', '-c', 'echo started; exec sleep 600']);
  await printed(machine, /started/);
  const expectHealth = (status) =>
    patiently(async () =>
      expect([await healthStatus(server), await healthStatus(machine)]).toEqual([status, status]),
    );
  await expectHealth(0);
  await stack.compose.ok(['stop', 'redis']);
  await expectHealth(1);
  await stack.compose.ok(['start', 'redis']);
  await expectHealth(0);
});

test('the team outlasts its containers, and the server stops cleanly', async () => {
  await stack.compose.ok(['stop', 'server']);
  expect((await inspect(server)).State.ExitCode).toBe(0);
  await stack.compose.ok(['down']);
  server = await stack.up();
  expect(await deliver()).toMatchObject(delivered('second'));
});

test('a piped backup brings the team back after the volumes are destroyed', async () => {
  const backup = await stack.compose(['exec', '-T', 'server', 'sealpost-server', 'backup', '--out', '-']);
  expect(backup).toMatchObject({ status: 0, stderr: expect.stringContaining('Wrote') });
  await push('after the backup');
  expect(await deliver()).toMatchObject(delivered('after the backup'));

  await stack.compose.ok(['down', '--volumes']);
  expect(await engine.ok(['volume', 'ls', '--quiet'])).not.toContain(stack.name);
  await printed(await stack.up(), /sealpost init --token/);

  const restore = (input) =>
    stack.compose(['run', '--rm', '-T', 'server', 'restore', '--from', '-'], { input });
  await stack.compose.ok(['stop', 'server']);
  expect(await restore(backup.bytes.subarray(0, -20))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('[backup_damaged]'),
  });
  expect(await restore(backup.bytes)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Restored'),
  });
  server = await stack.up();

  expect(await agent([...RUN, '--timeout', '1s', '--', 'true'])).toMatchObject({ status: 125 });
  await alice.ok('admin accept-restore --yes');
  expect(await deliver()).toMatchObject(delivered('second'));
  await push('after the restore');
  expect(await deliver()).toMatchObject(delivered('after the restore'));
});
