import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { ROOT, scratchFolder, start } from './support/programs.ts';
import { startServer } from './support/server.ts';
import { PROD } from './support/team.ts';

const INSTALL_MS = 600_000;
const scratch = scratchFolder();
afterAll(scratch.remove);

const manifest = (folder) => JSON.parse(readFileSync(join(ROOT, folder, 'package.json'), 'utf8'));
/** The user's own npm settings, less those that the enclosing `npm test` adds. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(package|lifecycle|config_(local_prefix|allow_scripts))/.test(name),
  ),
);
const npm = (cwd, ...args) =>
  promisify(execFile)('npm', [...args, '--prefer-offline', '--no-audit', '--loglevel=error'], { cwd, env });

async function install(name, ...what) {
  const folder = join(scratch.path, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{}');
  await npm(folder, 'install', ...what);
  return join(folder, 'node_modules');
}

async function mainJob(node, modulesOf) {
  const cwd = join(scratch.path, `job-${readdirSync(scratch.path).length}`);
  mkdirSync(cwd);
  writeFileSync(join(cwd, '.env'), 'DB_PASS=otter93\n');
  const script = (program) => join(modulesOf(program), '.bin', program);
  const server = await startServer({
    args: ['--data-dir', join(cwd, 'data')],
    node,
    script: script('sealpost-server'),
  });
  onTestFinished(() => server.stop());
  const homes = {
    SEALPOST_HOME: join(cwd, 'laptop'),
    SEALPOST_AGENT_HOME: join(cwd, 'machine'),
    SEALPOST_PASSPHRASE: 'plums and otters',
  };
  async function run(line) {
    const [program, ...args] = line.split(' ');
    const { status, stdout, stderr } = await start(program, args, {
      node,
      script: script(program),
      cwd,
      env: homes,
    }).ended;
    expect(status, `${args[0]}: ${stderr}`).toBe(0);
    return stdout;
  }
  await run(`sealpost init --token ${server.setupToken} --name alice`);
  await run(`sealpost secrets push ${PROD} --file .env`);
  await run((await run('sealpost machine create --name web-1')).trim().replace('sudo ', ''));
  await run(`sealpost grant --machine web-1 ${PROD}`);
  expect(await run(`sealpost-agent run ${PROD} -- printenv DB_PASS`)).toBe('otter93\n');
  await run('sealpost identity protect');
  await run(`sealpost-server backup --out backup --data-dir data`);
}

test(
  'the three packages install apart, outside the checkout, and run the main job on Node 20 and 24',
  { timeout: INSTALL_MS },
  async () => {
    const names = ['sealpost', 'sealpost-agent', 'sealpost-server'];
    await npm(
      ROOT,
      'pack',
      '--pack-destination',
      scratch.path,
      ...names.map((name) => `--workspace=${name}`),
    );
    const modules = {};
    for (const name of names)
      modules[name] = await install(name, join(scratch.path, `${name}-${manifest('.').version}.tgz`));
    expect(readdirSync(modules['sealpost-agent']).filter((name) => !name.startsWith('.'))).toEqual([
      'sealpost-agent',
    ]);
    expect(existsSync(join(modules.sealpost, '@nestjs'))).toBe(false);
    const oldest = join(await install('node-20', 'node@20.19.0'), '.bin', 'node');
    for (const node of [oldest, process.execPath]) await mainJob(node, (program) => modules[program]);
  },
);

// It installs and builds the whole workspace once more, which takes minutes.
test.runIf(process.env.SEALPOST_TEST_GIT_INSTALL)(
  'an install from git gives all three programs',
  { timeout: INSTALL_MS },
  async () => {
    const modules = await install('from-git', `git+file://${ROOT}`);
    await mainJob(process.execPath, () => modules);
  },
);

test('the root package, which an install from git uses, has what the programs need', () => {
  const apps = ['apps/cli', 'apps/agent', 'apps/server'];
  expect(manifest('.').dependencies).toEqual(
    Object.assign({}, ...apps.map((app) => manifest(app).dependencies)),
  );
  expect(manifest('.').bin).toEqual(
    Object.fromEntries(
      apps.flatMap((app) =>
        Object.entries(manifest(app).bin).map(([name, path]) => [name, `${app}/${path}`]),
      ),
    ),
  );
});

test('the compose file has health checks and no default password, and the image no root', () => {
  const compose = readFileSync(join(ROOT, 'docker-compose.yml'), 'utf8');
  const { postgres, redis } = parseYaml(compose).services;
  for (const service of [postgres, redis])
    expect([!!service.healthcheck, service.ports]).toEqual([true, undefined]);
  expect(new Set([...compose.matchAll(/\$\{\w+PASSWORD(..)/g)].map(([, operator]) => operator))).toEqual(
    new Set([':?']),
  );
  expect(readFileSync(join(ROOT, 'Dockerfile'), 'utf8')).toMatch(/^USER 1000:1000$[^]*^HEALTHCHECK/m);
});
