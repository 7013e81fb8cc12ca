// Stores what users of this release would hold, under throwaway keys, for e2e/releases.test.ts to open ever after.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { decodeJoinToken, decodeSetupToken } from '../libs/crypto/src/tokens.ts';

const here = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const { version } = JSON.parse(readFileSync(here('package.json'), 'utf8'));
const target = here(`e2e/releases/${version}`);
if (existsSync(target)) throw new Error(`${version} is frozen already: raise the version first`);

const PASSPHRASE = 'a throwaway passphrase';
const PROD = '--label API --env prod';
const scratch = mkdtempSync(join(tmpdir(), 'sealpost-release-'));
const [cwd, data] = [join(scratch, 'kept'), join(scratch, 'data')];
mkdirSync(cwd);

function runner(program, home) {
  const homes = { SEALPOST_HOME: home, SEALPOST_AGENT_HOME: home };
  const env = { PATH: process.env.PATH, SEALPOST_KEYCHAIN: 'off', SEALPOST_PASSPHRASE: PASSPHRASE, ...homes };
  return (line, input) =>
    execFileSync(here(`node_modules/.bin/${program}`), line.split(' '), {
      cwd,
      env,
      input,
      encoding: 'utf8',
    });
}
const [alice, bob, agent] = [
  runner('sealpost', 'alice'),
  runner('sealpost', 'bob'),
  runner('sealpost-agent', 'web-1'),
];
const tokenOf = (line) => JSON.parse(alice(`${line} --json`)).token;

function live(setup) {
  alice(`init --token ${setup} --name alice`);
  alice('recovery create --out recovery.key');
  alice('identity export --out identity.key');
  alice(`secrets push ${PROD} --file -`, 'DB_PASS=first\n');
  alice(
    `secrets push ${PROD} --file -`,
    '# The database\nDB_PASS=otter93 # rotated\nAPI_KEY=tk-plum-81\nNOTE="grüße\n🌱"\n',
  );
  alice(`secrets bind API_KEY ${PROD} --host api.example.com --method GET --path /v1/*`);
  bob(`register --invite ${tokenOf('admin invite create --access API/*:read')} --name bob`);
  bob('identity protect');
  alice('sync');
  agent(`enroll ${tokenOf('machine create --name web-1')}`);
  alice(`grant --machine web-1 ${PROD}`);
  const tokens = {
    setup,
    invite: tokenOf('admin invite create --role admin'),
    enrolment: tokenOf('machine create --name web-2'),
    portable: tokenOf('machine create --name ci --portable --grant API/prod'),
  };
  agent(`run ${PROD} --offline 72h -- true`);
  alice('audit verify');
  const versions = [1, 2, 3].map((number) => bob(`secrets pull ${PROD} --version ${number}`));
  const decoded = [
    decodeSetupToken(setup),
    decodeJoinToken('spi_', tokens.invite),
    decodeJoinToken('spm_', tokens.enrolment),
  ];
  runner('sealpost-server', scratch)(`backup --out team.backup --data-dir ${data}`);
  writeFileSync(
    join(cwd, 'facts.json'),
    `${JSON.stringify({ passphrase: PASSPHRASE, tokens, decoded, versions }, null, 2)}\n`,
  );
}

const server = spawn(
  here('node_modules/.bin/sealpost-server'),
  ['--port', '0', '--tls', 'self', '--data-dir', data],
  {
    env: { PATH: process.env.PATH },
    stdio: ['ignore', 'pipe', 'ignore'],
  },
);
try {
  for await (const line of createInterface(server.stdout)) {
    const setup = /sps_\S+/.exec(line)?.[0];
    if (!setup) continue;
    live(setup);
    cpSync(cwd, target, { recursive: true });
    break;
  }
} finally {
  if (server.kill()) await once(server, 'exit');
  rmSync(scratch, { recursive: true, force: true });
}
