import { spawnSync } from 'node:child_process';
import {
  type Check,
  checkFileModes,
  checkRoom,
  checkServer,
  describeChecks,
  failedWith,
  keyStandings,
  memberHome,
  ownMember,
  passed,
  protectionOf,
  readMemberIdentity,
  verifyEverything,
} from '@sealpost/client';
import { findProject } from '@sealpost/client/project';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag } from '../define.ts';
import { withSession } from '../session.ts';
import { report } from '../terminal/output.ts';
import { count, paint } from '../terminal/style.ts';

const TONES = { ok: 'green', warn: 'yellow', fail: 'red' } as const;

function checkGit(): Check[] {
  const { status, stdout } = spawnSync('git', ['ls-files', '-z', '--', ':/*.env*'], { encoding: 'utf8' });
  if (status !== 0) return [];
  const tracked = stdout
    .split('\0')
    .filter(
      (path) =>
        /(^|\/)(\.env(\.[^/]*)?|[^/]*\.env)$/.test(path) && !/example|sample|template|\.dist$/i.test(path),
    );
  if (tracked.length === 0) return [passed('git', 'no .env file is tracked')];
  const fix =
    'run "git rm --cached" on it, add it to .gitignore, and change its values: the history keeps them';
  return [{ name: 'git', status: 'fail', detail: `git tracks ${tracked.join(', ')}`, fix }];
}

async function checkProject(): Promise<Check[]> {
  const project = await findProject();
  return project ? [passed('project', project.path)] : [];
}

function checkMembership(): Promise<Check[]> {
  return withSession(async (session) => {
    const view = await session.catchUp();
    const { name, recoveryKey } = ownMember(view);
    const lacking = (await keyStandings(session, view))
      .filter(({ wrap }) => wrap === null)
      .map(({ set }) => set);
    const warning = (check: string, detail: string, fix: string): Check => ({
      name: check,
      status: 'warn',
      detail,
      fix,
    });
    return [
      passed('chains', `verified; the server knows you as ${name}`),
      lacking.length === 0
        ? passed('keys', 'you hold the key to each of your sets')
        : warning(
            'keys',
            `you lack the key to ${lacking.join(', ')}`,
            'ask someone who reads it to run "sealpost sync"',
          ),
      recoveryKey
        ? passed('recovery key', 'you have one')
        : warning('recovery key', 'you have none', 'run: sealpost recovery create --out FILE'),
    ];
  });
}

async function checkIdentity(): Promise<Check[]> {
  const identity = readMemberIdentity(memberHome());
  const protection = protectionOf(identity);
  const own: Check =
    protection === 'file'
      ? {
          name: 'identity',
          status: 'warn',
          detail: 'protected by its file mode alone',
          fix: 'run: sealpost identity protect',
        }
      : passed('identity', `protected by ${protection}`);
  const server = await checkServer(identity.anchor.server);
  const reachable = server.length > 1;
  const room = checkRoom(memberHome(), 'nothing can be pushed or changed from here');
  return [own, room, ...server, ...(reachable ? await attempt('chains', checkMembership) : [])];
}

async function attempt(name: string, check: () => Check[] | Promise<Check[]>): Promise<Check[]> {
  try {
    return await check();
  } catch (error) {
    return [failedWith(name, error)];
  }
}

export function addDoctor(program: Command): void {
  defineReporting(program, 'doctor', 'check the set-up, and say how to mend it', 'doctor').action(
    async (flags: JsonFlag) => {
      const checks = [
        ...(await attempt('file modes', () => [checkFileModes(memberHome())])),
        ...(await attempt('identity', checkIdentity)),
        ...(await attempt('project', checkProject)),
        ...checkGit(),
      ];
      report(
        flags,
        checks,
        describeChecks(checks, (status, text) => paint(TONES[status], text)),
      );
      if (checks.some(({ status }) => status === 'fail')) process.exitCode = 1;
    },
  );

  defineReporting(program, 'verify', 'check every signature again, and open every set', 'verify').action(
    async (flags: JsonFlag) => {
      const verified = await withSession(verifyEverything, 'Checking every signature');
      const waiting = verified.sets.filter(({ opened }) => !opened).map(({ set }) => set);
      report(flags, verified, [
        `Verified ${count(verified.entries, 'signature')} in ${count(verified.chains, 'chain')}, and opened ${count(verified.sets.length - waiting.length, 'set')}.`,
        'Only current versions were opened, and the server may be withholding newer entries: compare "sealpost status" with a colleague.',
        ...(waiting.length > 0 ? [`You have not been handed the key to ${waiting.join(', ')}.`] : []),
      ]);
    },
  );
}
