// The CLI and the agent under Wine, with their default homes, against a server on Linux.
import { copyFileSync, cpSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { createDatabase } from '../support/postgres.ts';
import { failure } from '../support/programs.ts';
import { startServer } from '../support/server.ts';
import { file, fromWindows, scratch, script, start, TOOLS, toWindows } from './windows.ts';

const PROD = '--label API --env prod';
const CERT = 'top line\nbottom line';
const appData = fromWindows(`C:\\users\\${userInfo().username}\\AppData`);
const homes = [join(appData, 'Roaming', 'sealpost'), join(appData, 'Local', 'sealpost-agent')];

function program([executable, ...scripts]) {
  const env = { WINEPATH: toWindows(join(scratch, 'nodejs')), npm_config_update_notifier: 'false' };
  const begin = (line, args = [], options = {}) =>
    start([executable, ...scripts.map(toWindows), ...line.split(' '), ...args], {
      ...options,
      env: { ...env, ...options.env },
    });
  const ok = async (...args) => {
    const { status, stdout, stderr } = await begin(...args).ended;
    expect(status, stderr).toBe(0);
    return stdout;
  };
  return { begin, ok };
}
const [cli, agent] = [program(TOOLS.cli), program(TOOLS.agent)];
const sees = (running, text) =>
  vi.waitFor(() => expect(running.output().stdout, running.output().stderr).toContain(text), {
    timeout: 120_000,
    interval: 200,
  });

let database, server;
beforeAll(async () => {
  for (const home of homes) rmSync(home, { recursive: true, force: true });
  // Node's folder, as its installer leaves it.
  cpSync(TOOLS.npm, join(scratch, 'nodejs', 'node_modules', 'npm'), { recursive: true });
  for (const name of ['npm', 'npm.cmd'])
    copyFileSync(join(TOOLS.npm, 'bin', name), join(scratch, 'nodejs', name));
  copyFileSync(TOOLS.node, join(scratch, 'nodejs', 'node.exe'));
  file('package.json', JSON.stringify({ scripts: { start: 'node app.cjs' } }));
  file('app.cjs', 'console.log(JSON.stringify([process.env.DB_PASS, ...process.argv.slice(2)]))');
  file(
    'lasting.cjs',
    `const { DB_PASS, CERT_FILE } = process.env;
     const server = require('net').createServer().listen(Number(process.argv[2]), '127.0.0.1', () =>
       console.log(JSON.stringify({ DB_PASS, CERT_FILE, port: server.address().port })));
     process.on('SIGINT', () => setTimeout(() => (console.log('tidied up'), process.exit(5)), 500));`,
  );

  database = await createDatabase();
  server = await startServer({ env: { DATABASE_URL: database.url } });
  await cli.ok(`init --token ${server.setupToken} --name alice`);
  file(
    '.env',
    Buffer.from(`\ufeffDB_PASS=otter93\r\nCERT="${CERT.replace('\n', '\\n')}"\r\nNUL=x\r\n`, 'utf16le'),
  );
  await cli.ok(`secrets push ${PROD} --file .env`);
  const { token } = JSON.parse(await cli.ok('machine create --name web-1 --json'));
  await agent.ok('enroll -', [], { input: `${token}\r\n` });
  await cli.ok(`grant --machine web-1 ${PROD}`);
});
afterAll(async () => {
  await server?.stop();
  await database?.drop();
});

test('the homes are under AppData', () => {
  for (const home of homes) expect(readdirSync(home)).toContain('identity.json');
});

test('sealpost run -- npm start', async () => {
  const output = await cli.ok(`run ${PROD} -- npm start --silent --`, ['a b']);
  // Wine's cmd.exe first echoes the comment that opens npm.cmd.
  expect(output.trim().split('\n').at(-1)).toBe('["otter93","a b"]');
});

test("the agent starts a script, hides its output's secrets, and ends with its status", async () => {
  script('job.cmd', 'node app.cjs %*', 'exit /b 3');
  expect(await agent.begin(`run ${PROD} --mask -- .\\job.cmd`, ['a&b']).ended).toEqual({
    status: 3,
    stdout: '["***","a&b"]\n',
    stderr: '',
  });
  expect(await agent.begin(`run ${PROD} -- .\\job.cmd %DB_PASS%`).ended).toMatchObject(
    failure('unsafe_argument', 125),
  );
  expect(await agent.begin(`run ${PROD} -- job`).ended).toMatchObject(failure('command_not_found', 127));
});

test('a status keeps all of its 32 bits', async () => {
  const words = [TOOLS.agent.map((path) => `"${toWindows(path)}"`).join(' '), 'run', PROD];
  script('status.cmd', `${words.join(' ')} -- cmd /c exit -1073741510`, 'echo %ERRORLEVEL%');
  expect((await start(['cmd', '/c', 'status.cmd']).ended).stdout.trim()).toBe('-1073741510');
});

test('--file and --template give files, and those of --file go at exit', async () => {
  const [source, filled] = [file('in.liquid', '{{ DB_PASS }}'), join(scratch, 'out', 'filled')];
  const template = [source, filled].map((path) => toWindows(path).replaceAll('\\', '/')).join(':');
  script('files.cmd', 'echo %CERT_FILE%', 'copy "%CERT_FILE%" cert >nul', 'copy "%NUL_FILE%" other >nul');
  const path = (
    await agent.ok(`run ${PROD} --file CERT --file NUL --template ${template} -- ./files`)
  ).trim();
  const written = ['cert', 'other', 'out/filled'].map((name) => readFileSync(join(scratch, name), 'utf8'));
  expect(written).toEqual([CERT, 'x', 'otter93']);
  const folder = dirname(fromWindows(path));
  expect([existsSync(dirname(folder)), existsSync(folder)]).toEqual([true, false]);
});

test('after Ctrl-C the app takes its time, its status is kept, and its files go', async () => {
  const running = agent.begin(`run ${PROD} --file CERT -- node lasting.cjs 0`);
  await sees(running, '}');
  const path = fromWindows(JSON.parse(running.output().stdout).CERT_FILE);
  expect(existsSync(path)).toBe(true);
  // Wine turns this into the event that a console sends to each of its processes.
  process.kill(-running.child.pid, 'SIGINT');
  expect(await running.ended).toMatchObject({ status: 5, stdout: expect.stringContaining('tidied up') });
  expect(existsSync(path)).toBe(false);
});

test('the files of a killed run go at the next', async () => {
  const running = agent.begin(`run ${PROD} --file CERT -- node lasting.cjs 0`);
  await sees(running, '}');
  const path = fromWindows(JSON.parse(running.output().stdout).CERT_FILE);
  running.child.kill('SIGKILL');
  await running.ended;
  expect(existsSync(path)).toBe(true);
  await agent.ok(`run ${PROD} --file CERT -- cmd /c exit`);
  expect(existsSync(path)).toBe(false);
});

test('sync replaces a file whatever its mode, and reloads through a script', async () => {
  script('reload.cmd', 'copy synced reloaded >nul');
  const sync = (key) => {
    file(
      'sync.yml',
      `from: [API/prod]\nfiles:\n  - { path: synced, key: ${key}, mode: 0400, reload: [./reload] }\n`,
    );
    rmSync(join(scratch, 'reloaded'), { force: true });
    return agent.ok('sync --once --config sync.yml');
  };
  await sync('DB_PASS');
  await sync('CERT');
  expect(readFileSync(join(scratch, 'reloaded'), 'utf8')).toBe(CERT);
});

test('runs that share a home all start', async () => {
  rmSync(join(homes[1], 'chains.json'));
  const runs = [1, 2, 3].map(
    () => agent.begin(`run ${PROD} --offline 1h --require-memory -- cmd /c exit`).ended,
  );
  expect(await Promise.all(runs)).toEqual(Array(3).fill({ status: 0, stdout: '', stderr: '' }));
});

test('a passphrase locks the identity, and pull replaces a file', async () => {
  await cli.ok('identity protect', [], { env: { SEALPOST_NEW_PASSPHRASE: 'correct horse battery' } });
  const pull = [`secrets pull ${PROD} --out .env`, []];
  expect((await cli.begin(...pull).ended).status).toBe(1);
  await cli.ok(...pull, { env: { SEALPOST_PASSPHRASE: 'correct horse battery' } });
  expect(readFileSync(join(scratch, '.env'), 'utf8')).toContain('DB_PASS=otter93');
});

test("--watch ends a script's whole tree at a change, and again when access is withdrawn", async () => {
  const unlocked = { env: { SEALPOST_PASSPHRASE: 'correct horse battery' } };
  // Each start listens on the port of the first, which it can only once that one has gone.
  script('serve.cmd', 'set port=0', 'if exist port set /p port=<port', 'node lasting.cjs %port%');
  const running = agent.begin(`run ${PROD} --watch -- ./serve`);
  await sees(running, '}');
  const { port } = JSON.parse(running.output().stdout);
  file('port', `${port}\r\n`);
  await cli.ok(`secrets push ${PROD} --merge --file -`, [], { ...unlocked, input: 'DB_PASS=heron41\r\n' });
  await sees(running, JSON.stringify({ DB_PASS: 'heron41', port }));
  await cli.ok('machine revoke --name web-1 --yes', [], unlocked);
  expect((await running.ended).status).toBe(125);
  await expect(fetch(`http://127.0.0.1:${port}`)).rejects.toMatchObject({ cause: { code: 'ECONNREFUSED' } });
});
