import { chownSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { canUnshare, copyOf, file, isRoot, MODES, run, scratch, wrapped } from './harness.ts';

const passwd = file(
  'passwd',
  'root:x:0:0::/root:/bin/sh\napp:x:4100:4200::/srv/app:/bin/sh\nlone:x:4101:4201::/:\n',
  0o644,
);
const group = file('group', 'root:x:0:\napp:x:4200:\ncerts:x:4300:app\nadmin:x:4400:root\n', 0o644);

/** Runs as a root who has supplementary groups, with accounts that only this process sees. */
function asRoot(settings, command) {
  const setUp = `mount --bind ${passwd} /etc/passwd && mount --bind ${group} /etc/group && exec "$@"`;
  const root = ['unshare', '--mount', 'sh', '-c', setUp, 'sh', 'setpriv', '--groups=0,4400'];
  return run([...root, ...wrapped(settings, command)], { HOME: '/root', USER: 'root', LOGNAME: 'root' });
}

const IDENTITY = [
  'sh',
  '-c',
  'echo $HOME $USER $LOGNAME $(id -G); grep -E "^([UG]id|CapPrm)" /proc/$$/status',
];

describe.each(MODES)('%s', (mode) => {
  describe.runIf(isRoot && canUnshare)('--user (needs root)', () => {
    it.each([
      ['app', '/srv/app app app 4200 4300', 4100, 4200],
      ['4100', '/srv/app app app 4200 4300', 4100, 4200],
      ['lone', '/ lone lone 4201', 4101, 4201],
      ['app:certs', '/srv/app app app 4300', 4100, 4300],
      ['5000:5001', '/ 5000 5000 5001', 5000, 5001],
    ])("becomes %s, with nothing of root's", async (user, summary, uid, gid) => {
      const ids = `Uid:${`\t${uid}`.repeat(4)}\nGid:${`\t${gid}`.repeat(4)}\nCapPrm:\t${'0'.repeat(16)}`;
      expect(await asRoot({ mode, user }, IDENTITY)).toMatchObject({
        stdout: `${summary}\n${ids}\n`,
        stderr: '',
      });
    });

    it("keeps the app from a file of root's groups", async () => {
      const key = file('key', 'private', 0o040);
      chownSync(key, 0, 4400);
      expect((await asRoot({ mode, user: 'app:admin' }, ['cat', key])).stdout).toBe('private');
      expect(await asRoot({ mode, user: 'app' }, ['cat', key])).toMatchObject({ status: 1, stdout: '' });
    });

    it('judges the command by what the user may execute', async () => {
      mkdirSync(join(scratch, 'closed'), { mode: 0o700, recursive: true });
      const ofCerts = file('of-certs', '#!/bin/sh\n', 0o750);
      chownSync(ofCerts, 0, 4300);
      for (const [command, allowed] of [
        [ofCerts, 'app'],
        [file('closed/tool', '#!/bin/sh\n'), 'root'],
      ]) {
        expect((await asRoot({ mode, user: allowed }, [command])).status).toBe(0);
        const refused = await asRoot({ mode, user: 'lone' }, [command]);
        expect(refused).toMatchObject({ status: 126, stderr: expect.stringContaining('for lone') });
      }
    });

    it.each([
      ['ghost', 'no user ghost'],
      ['app:ghosts', 'no group ghosts'],
      ['5000', '--user 5000:5000'],
      ['', "no user ''"],
      ['4294967295', 'no user 4294967295'],
    ])('refuses "%s"', async (user, message) => {
      const refused = await asRoot({ mode, user }, ['id']);
      expect(refused).toMatchObject({ status: 125, stdout: '', stderr: expect.stringContaining(message) });
    });

    if (mode === 'supervise') {
      it('stays root itself', async () => {
        const script = 'grep -E "^([UG]id|Groups)" /proc/$PPID/status';
        const { stdout } = await asRoot({ mode, user: 'app' }, ['sh', '-c', script]);
        expect(stdout).toMatch(/^Uid:(\t0){4}\nGid:(\t0){4}\nGroups:\t0 4400 ?\n$/);
      });

      it('hands no root process a variable that loads code', async () => {
        const loading = { variables: { LD_LIBRARY_PATH: scratch }, loadsCode: true };
        const { stdout, stderr } = await asRoot({ mode, user: 'app', ...loading }, ['id', '-G']);
        expect(stdout).toBe('4200\n');
        expect(stderr).toContain('only the primary group of app');
      });
    }
  });

  it.runIf(!isRoot || canUnshare)('lets an ordinary user name only themselves', async () => {
    const uid = isRoot ? 5000 : process.getuid();
    const naming = (user) => {
      const [node, ...args] = wrapped({ mode, user }, ['id', '-u']);
      // Node itself may lie in a folder that only root can enter.
      const ordinary = () => [
        'setpriv',
        '--reuid=5000',
        '--regid=5000',
        '--clear-groups',
        copyOf(node, 'node'),
      ];
      return run([...(isRoot ? ordinary() : [node]), ...args]);
    };
    expect((await naming(String(uid))).stdout).toBe(`${uid}\n`);
    expect(await naming('root')).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('[not_root]'),
    });
  });
});
