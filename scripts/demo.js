// The main job from end to end, in a scratch folder: npm run demo [-- FILE [push options]]
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { showDatabase } from './demo-database.js';

const SAMPLE = `# Made-up values
DATABASE_URL=postgres://shop:otter93@db.internal/shop
PAYMENTS_KEY='tk-plum-81#live'
GREETING="grüße 🌱"
`;
const SET = ['--label', 'API', '--env', 'prod'];

const [ownFile, ...pushOptions] = process.argv.slice(2);
const file = ownFile && resolve(process.env.INIT_CWD ?? '.', ownFile);
if (file && !existsSync(file)) {
  console.error(`demo: there is no file ${file}\n  give the path of a .env file, or none for a sample`);
  process.exit(2);
}

const scratch = mkdtempSync(join(tmpdir(), 'sealpost-demo-'));
// Nothing of a real set-up may reach the demo: not its server, its database or its keychain.
const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(SEALPOST_|DATABASE_URL$|REDIS_URL$)/.test(name),
);
const env = {
  ...Object.fromEntries(inherited),
  SEALPOST_KEYCHAIN: 'off',
  SEALPOST_HOME: join(scratch, 'laptop'),
  SEALPOST_AGENT_HOME: join(scratch, 'machine'),
};
const binary = (name) => fileURLToPath(new URL(`../node_modules/.bin/${name}`, import.meta.url));
const shorten = (text) => text.replace(/\b(sp[a-z]_[\w-]{12})[\w-]+/g, '$1...');
const announce = (words) => console.log(`\n$ ${shorten(words.join(' '))}`);

function run(program, ...args) {
  announce([program, ...args]);
  const { status, stdout, stderr } = spawnSync(binary(program), args, {
    cwd: scratch,
    env,
    encoding: 'utf8',
  });
  process.stdout.write(shorten(stdout + stderr));
  if (status !== 0) throw new Error(`${program} ended with status ${status}`);
  return stdout;
}

function setupToken(server) {
  let [printed, log] = ['', ''];
  server.stderr.on('data', (text) => (log += text));
  return new Promise((found, failed) => {
    server.once('close', () => failed(new Error(`the server did not start:\n${log}`)));
    server.stdout.on('data', (text) => {
      const token = /(sps_\S+) /.exec((printed += text))?.[1];
      if (token) found(token);
    });
  });
}

/** The app is told which names to look for. It shows the sample's values, and only the lengths of a user's. */
function writeApp(names) {
  const shown = file ? '`${[...value].length} characters`' : 'value';
  const source = `for (const name of ${JSON.stringify(names)}) {
  const value = process.env[name];
  if (value === undefined) throw new Error(name + ' did not arrive');
  console.log('the app got ' + name + ': ' + ${shown});
}`;
  writeFileSync(join(scratch, 'app.js'), source);
}

const serverArgs = ['--data-dir', 'server', '--port', '0'];
announce(['sealpost-server', ...serverArgs]);
const server = spawn(binary('sealpost-server'), serverArgs, {
  cwd: scratch,
  env,
  stdio: ['ignore', 'pipe', 'pipe'],
});
const stopped = once(server, 'close');
// Ctrl-C ends the step under way; this process stays to clean up.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => server.kill());
try {
  run('sealpost', 'init', '--token', await setupToken(server), '--name', 'alice');
  if (!file) writeFileSync(join(scratch, '.env'), SAMPLE);
  run('sealpost', 'secrets', 'push', ...SET, '--file', file ?? '.env', ...pushOptions);
  const token = /spm_\S+/.exec(run('sealpost', 'machine', 'create', '--name', 'web-1'))[0];
  run('sealpost-agent', 'enroll', token);
  run('sealpost', 'grant', '--machine', 'web-1', ...SET);
  const pulled = spawnSync(binary('sealpost'), ['secrets', 'pull', ...SET, '--json'], {
    env,
    maxBuffer: Infinity,
  });
  const values = JSON.parse(pulled.stdout);
  writeApp(Object.keys(values));
  run('sealpost-agent', 'run', ...SET, '--', 'node', 'app.js');
  await showDatabase(join(scratch, 'server'), values);
} catch (error) {
  console.error(`\ndemo: ${error.message}`);
  process.exitCode = 1;
} finally {
  server.kill();
  await stopped;
  rmSync(scratch, { recursive: true, force: true });
  console.log('\nThe server is stopped and the scratch folder is gone.');
}
