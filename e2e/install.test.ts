import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { mayMakePrivateHost, startPrivateHost } from './support/private-host.ts';
import { actor, failure, scratchFolder } from './support/programs.ts';
import { freePort } from './support/redis.ts';
import { plantKeys, PROD } from './support/team.ts';

const DATA = '/var/lib/sealpost-server';
const BACKUPS = '/var/my backups';
const UNITS = '/etc/systemd/system/sealpost-server*';

describe.runIf(mayMakePrivateHost)('one host, from install to uninstall', () => {
  const scratch = scratchFolder();
  const alice = actor('sealpost', { SEALPOST_HOME: join(scratch.path, 'alice') });
  let host, url;
  const ok = async (line) => {
    const { status, stdout, stderr } = await host.run(line);
    expect(status, stderr + (status ? (await host.run('cat /run/journal')).stdout : '')).toBe(0);
    return stdout.trim();
  };

  beforeAll(async () => {
    host = await startPrivateHost();
    url = `https://127.0.0.1:${await freePort()}`;
  });
  afterAll(async () => {
    await host.stop();
    scratch.remove();
  });

  test('--print changes nothing', async () => {
    expect(await ok(`sealpost-server install --public-url ${url} --print`)).toContain('OnCalendar=daily');
    expect(await ok('find /run/etc-upper /run/var-upper -mindepth 1')).toBe('');
  });

  test('install starts a sandboxed service, and prints a line that founds a team', async () => {
    const printed = await ok(`umask 077; mkdir -p /var/me/.local/share/sealpost-server/postgres
      HOME=/var/me SEALPOST_METRICS_TOKEN='a token # of $ome length' sealpost-server install --public-url ${url} --backup-dir '${BACKUPS}'`);
    expect(printed).toContain('another data folder, /var/me/.local/share/sealpost-server.');
    const [line, token] = /init --token (\S+) --name admin/.exec(printed);
    plantKeys(alice, token);
    await alice.ok(line);
    await alice.ok(`secrets push ${PROD} --file -`, { input: 'V=kept\n' });

    expect(await ok(`stat -c '%U %a' ${DATA} '${BACKUPS}' /etc/sealpost-server/server.env`)).toBe(
      'sealpost-server 700\nsealpost-server 700\nroot 600',
    );
    expect(await ok(`cat /run/journal ${UNITS}`)).not.toMatch(/sps_|ome length/);
    await ok(`curl -fsk -H 'Authorization: Bearer a token # of $ome length' ${url}/metrics`);
  });

  test('systemd accepts the units without a word, and rates them as well confined', async () => {
    expect(await host.run(`systemd-analyze verify ${UNITS}`)).toMatchObject({ status: 0, stderr: '' });
    await ok(`systemd-analyze security --offline=true --threshold=25 ${UNITS}.service`);
    await ok(
      'cd /etc/systemd/system; ls {multi-user.target.wants/sealpost-server.service,timers.target.wants/sealpost-server-backup.timer}',
    );
  });

  test("the timer's service backs up from its sandbox", async () => {
    await ok('systemctl start sealpost-server-backup.service');
    expect(await ok(`ls '${BACKUPS}'`)).toMatch(/^sealpost-\w+-\w+\.backup$/);
  });

  test('install again backs up, keeps the settings and restarts', async () => {
    const pid = () => ok('cat /run/sealpost-server.service.pid');
    const before = await pid();
    expect(JSON.parse(await ok('sealpost-server install --json'))).toMatchObject({
      url,
      backup: expect.stringContaining(`${BACKUPS}/before-install-`),
      token: null,
      started: true,
    });
    expect(await pid()).not.toBe(before);
    expect((await alice.ok(`secrets get V ${PROD}`)).stdout).toBe('kept');
  });

  test('an install whose backup fails changes no unit', async () => {
    const before = await ok(`cat ${UNITS} /run/*.pid`);
    const full = 'mkdir /var/full; mount -t tmpfs -o nr_inodes=1 tmpfs /var/full';
    expect(await host.run(`${full}; sealpost-server install --backup-dir /var/full`)).toMatchObject(
      failure('backup_failed'),
    );
    expect(await ok(`cat ${UNITS} /run/*.pid`)).toBe(before);
  });

  test('uninstall keeps the data, and a blank start beside it says so', async () => {
    await ok('sealpost-server uninstall');
    expect(await ok("find /etc/systemd /var/lib -maxdepth 3 -name 'sealpost-server*'")).toBe(DATA);
    await expect(fetch(url)).rejects.toMatchObject({ cause: { code: 'ECONNREFUSED' } });
    const printed = await ok(`coproc sealpost-server --port 0 --data-dir /var/blank
      sed '/init --token/q' <&$COPROC; kill $COPROC_PID; wait`);
    expect(printed).toContain(`another data folder, ${DATA}.`);
    await ok(`test -s ${DATA}/postgres/data/PG_VERSION`);
  });
});
