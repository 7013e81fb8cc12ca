import { statfsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { actor, ROOT, scratchFolder } from './support/programs.ts';
import { startServer } from './support/server.ts';
import { createDatabase } from './support/postgres.ts';
import { checkServer } from '@sealpost/client/diagnosis';

const SEALPOST_METRICS_TOKEN = 'sixteen-or-more-letters';
const readiness = async ({ url }) =>
  (await checkServer({ url, pin: null })).find(({ name }) => name === 'ready');

async function figures({ url }) {
  const headers = { authorization: `Bearer ${SEALPOST_METRICS_TOKEN}` };
  const text = await (await fetch(`${url}/metrics`, { headers })).text();
  return Object.fromEntries(
    [...text.matchAll(/^sealpost_(\w+) (\S+)$/gm)].map(([, name, value]) => [name, +value]),
  );
}

test('a blank server tells doctor so, and measures its disk', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const server = await startServer({ args: ['--data-dir', folder.path], env: { SEALPOST_METRICS_TOKEN } });
  onTestFinished(() => server.stop());
  expect(await readiness(server)).toMatchObject({ status: 'fail', detail: 'the server has no team' });
  const { disk_free_bytes: free, restore_pending: pending } = await figures(server);
  const { bavail, bsize } = statfsSync(folder.path);
  expect(free / (bavail * bsize)).toBeCloseTo(1, 0);
  expect(pending).toBe(0);
});

test('a pending restore is in the log, doctor and the metrics, and a backup sets its time', async () => {
  const [folder, database] = [scratchFolder(), await createDatabase()];
  onTestFinished(() => database.drop().finally(folder.remove));
  const command = actor('sealpost-server', { DATABASE_URL: database.url, SEALPOST_METRICS_TOKEN });
  await command.ok(`restore --from ${join(ROOT, 'e2e/releases/0.1.0/team.backup')}`);
  const server = await startServer({ env: command.env });
  onTestFinished(() => server.stop());
  expect(server.output.stderr).toMatch(/"level":"warn".*accept-restore.*a restore is pending/);
  expect(await readiness(server)).toMatchObject({
    status: 'fail',
    fix: expect.stringContaining('accept-restore'),
  });
  expect(await figures(server)).toEqual({
    watchers: 0,
    restore_pending: 1,
    last_backup_timestamp_seconds: 0,
  });

  const before = Date.now() / 1000;
  await command.ok('backup --out team.backup', { cwd: folder.path });
  expect((await figures(server)).last_backup_timestamp_seconds).toBeGreaterThanOrEqual(before);

  await database.administer(`ALTER DATABASE ${database.name} ALLOW_CONNECTIONS false`);
  await database.administer(
    `SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '${database.name}'`,
  );
  expect(await figures(server)).toEqual({ watchers: 0 });
});
