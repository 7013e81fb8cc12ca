import { statSync } from 'node:fs';
import {
  type Check,
  checkFileModes,
  checkRoom,
  checkServer,
  describeChecks,
  failedWith,
  passed,
} from '@sealpost/client/diagnosis';
import {
  findMemoryFolder,
  type MachineCredentials,
  machineCredentials,
  MachineSession,
} from '@sealpost/client/machine';
import { loadsCode, parseOnlyFlags, patienceFor } from '@sealpost/runner';
import { HOST, PROGRAM, report } from '../program.ts';

const HELP = `Usage: ${PROGRAM} doctor [--json]

Check this machine's identity, its way to the server, and what run can do here.

Example:
  sudo ${PROGRAM} doctor
`;

function checkPlatform(): Check[] {
  const memory = findMemoryFolder();
  const onDisk = process.platform !== 'linux';
  return [
    process.execve || process.platform === 'win32'
      ? passed(
          'exec',
          process.platform === 'win32' ? "run stays as the app's parent" : 'run replaces itself with the app',
        )
      : {
          name: 'exec',
          status: 'warn',
          detail: "run stays as the app's parent",
          fix: 'use Node 22.15 or later, or the single executable',
        },
    memory
      ? passed('files', `--file uses ${memory}`)
      : {
          name: 'files',
          status: 'warn',
          detail: onDisk
            ? '--file uses a private folder, which may be on a disk'
            : '--file has no memory-backed folder',
          fix: `mount a ${onDisk ? 'RAM disk' : 'tmpfs'}, and name it in SEALPOST_MEMORY_DIR`,
        },
  ];
}

/** Node acts on the variable before the agent's first line, so all that the agent can do is say so. */
function checkNodeOptions(): Check[] {
  if (
    process.getBuiltinModule('node:sea').isSea() ||
    !loadsCode('NODE_OPTIONS', process.env.NODE_OPTIONS ?? '')
  )
    return [];
  return [
    {
      name: 'node options',
      status: 'warn',
      detail: "NODE_OPTIONS can load code into the agent, which holds this machine's key",
      fix: 'set it for the app alone (run ... -- env NODE_OPTIONS=... COMMAND), or use the single executable',
    },
  ];
}

const EXPIRY_NOTICE_MS = 14 * 86_400_000;

function checkPortableKey({ portable }: MachineCredentials): Check[] {
  const { file, expiresAt = null } = portable ?? {};
  const checks: Check[] = [];
  if (file && process.platform !== 'win32' && (statSync(file).mode & 0o004) !== 0) {
    const fix = `unless only the agent can reach it, run: chmod o= ${file}`;
    checks.push({ name: 'key file', status: 'warn', detail: `${file} is open to every user`, fix });
  }
  if (expiresAt === null) return checks;
  const leftMs = expiresAt - Date.now();
  const detail = `the key ${leftMs > 0 ? 'expires' : 'expired'} at ${new Date(expiresAt).toUTCString()}`;
  const fix = 'make a new one with "sealpost machine create --portable"';
  return [
    ...checks,
    leftMs > EXPIRY_NOTICE_MS
      ? passed('expiry', detail)
      : { name: 'expiry', status: leftMs > 0 ? 'warn' : 'fail', detail, fix },
  ];
}

async function checkMachine(checks: Check[]): Promise<void> {
  const credentials = machineCredentials();
  const server = await checkServer(credentials.anchor.server);
  checks.push(
    passed('identity', credentials.name),
    ...checkPortableKey(credentials),
    ...(credentials.home
      ? [checkFileModes(credentials.home), checkRoom(credentials.home, 'run cannot remember new versions')]
      : []),
    ...server,
  );
  if (server.length === 1) return;
  const session = new MachineSession(credentials);
  const { sets } = await session.standing(patienceFor('0', HOST.tell)).finally(() => session.close());
  const fix = `sealpost grant --machine ${credentials.name} --label LABEL --env ENV`;
  checks.push(
    sets.length > 0
      ? passed('sets', sets.map(({ set }) => set).join(', '))
      : { name: 'sets', status: 'warn', detail: 'none is granted', fix },
  );
}

export async function doctor(args: string[]): Promise<void> {
  const { json } = parseOnlyFlags(args, { json: { type: 'boolean' } }, `${PROGRAM} doctor`, () => HELP);
  const checks: Check[] = [];
  await checkMachine(checks).catch((error: unknown) =>
    checks.push(failedWith(checks.length > 0 ? 'sets' : 'identity', error)),
  );
  checks.push(...checkPlatform(), ...checkNodeOptions());
  report(json, checks, `${describeChecks(checks).join('\n')}\n`);
  if (checks.some(({ status }) => status === 'fail')) process.exitCode = 1;
}
