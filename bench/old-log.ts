import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import pg from 'pg';
import { HeldFolder } from '../apps/server/src/platform/database/embedded/folder.ts';
import { figure, fixed, ratioAtMost } from './figures.ts';
import { cli, pushValues } from './fill.ts';
import { binary, scratch, sideBySide, startTeam, stopServices, type Team } from './stage.ts';

const ROWS = 1_000_000;
const YEARS_MS = 3 * 365 * 86_400_000;

// 300 machines at a time fetch a set each, and are replaced ten times over. One row in 50 is a member's, and one in
// 1,000 a denial. Two busy machines write a fifth of the first half. The hashes do not chain: nothing here checks them.
const FILL = `
  INSERT INTO audit
  SELECT newest + n, $2::bigint - ${YEARS_MS} + n * (${YEARS_MS} / $1::bigint),
    CASE WHEN n % 100 = 0 THEN 'SECRET_PUSHED' ELSE 'SECRET_FETCHED' END,
    CASE WHEN n % 1000 = 1 THEN 'denied' ELSE 'allowed' END,
    CASE WHEN n % 50 = 0 THEN 'member' ELSE 'machine' END,
    encode(sha256(name::bytea), 'hex'), name, '10.0.0.' || place % 250, 'svc' || place || '/prod', 1 + n / 30000, NULL,
    encode(sha256(n::text::bytea), 'hex')
  FROM (SELECT max(id) AS newest FROM audit) log, generate_series(1, $1::bigint) n,
    LATERAL (SELECT n < $1 / 2 AND n % 10 IN (3, 4) AS busy, abs(hashint8(n) % 300) AS lot) draw,
    LATERAL (SELECT CASE WHEN busy THEN 300 + n % 10 ELSE lot END AS place) places,
    LATERAL (SELECT CASE WHEN busy THEN 'busy-' || n % 10 WHEN n % 50 = 0 THEN 'member-' || lot % 100
      ELSE 'web-' || lot + 300 * (10 * (n - 1) / $1) END AS name) names`;

/** Each finds nothing, or only rows far from the end of the log. */
const FILTERS = [
  '--actor busy-3',
  '--action MEMBER_REMOVED',
  '--label none --env prod',
  '--label svc303 --env prod',
  '--denied',
  '--since 2999-01-01',
  '--until 900d',
  '--actor busy-3 --label svc304 --env prod',
  '--actor busy-3 --since 400d',
  '--action SECRET_PUSHED --denied --until 30d',
];

async function fillLog({ dataDir }: Team): Promise<void> {
  const host = new HeldFolder(join(dataDir, 'postgres')).here;
  const client = new pg.Client({ host, user: 'sealpost', database: 'postgres' });
  await client.connect();
  await client.query(FILL, [ROWS, Date.now()]);
  // Autovacuum would otherwise do this in the midst of the figures.
  await client.query('VACUUM ANALYZE audit');
  await client.end();
}

function measureFilters(team: Team): void {
  const lines = ['audit', 'audit --actor nobody', ...FILTERS.map((filter) => `audit ${filter}`)];
  const [plain = NaN, nobody = NaN, ...others] = sideBySide(7, ...lines.map((line) => cli(team, line)));
  ratioAtMost(
    `\`audit --actor\` with no match in ${fixed(ROWS)} rows, against \`audit\``,
    [nobody, plain],
    1.5,
  );
  const slowest = Math.max(...others);
  console.error(`the slowest filter: ${FILTERS[others.indexOf(slowest)] ?? ''}`);
  ratioAtMost(`the same for the slowest of ${FILTERS.length} other filters`, [slowest, plain], 1.5);
}

/** Seconds of CPU that a server command takes, with the Postgres that it starts and waits for. */
function cpuOf(...args: string[]): number {
  const { status, stdout, stderr } = spawnSync(
    'sh',
    ['-c', '"$@" >&2 && times', 'sh', process.execPath, binary('sealpost-server'), ...args],
    { env: { PATH: process.env.PATH }, encoding: 'utf8' },
  );
  if (status !== 0) throw new Error(`${args[0] ?? ''} failed: ${stderr}`);
  const times = [...stdout.matchAll(/(\d+)m([\d.]+)s/g)];
  return times.reduce((sum, [, minutes, seconds]) => sum + 60 * Number(minutes) + Number(seconds), 0);
}

function measureBackup({ dataDir }: Team): void {
  const file = join(scratch, 'old-log.backup');
  const backup = cpuOf('backup', '--data-dir', dataDir, '--out', file);
  const restore = cpuOf('restore', '--data-dir', join(scratch, 'old-log-restored'), '--from', file);
  figure(
    `backup of ${fixed(ROWS)} audit rows against its restore, CPU`,
    `${fixed(backup / restore, 2)} times`,
    `${fixed(backup, 1)} s, ${fixed(restore, 1)} s`,
    '0.7 at most',
    backup / restore <= 0.7,
  );
}

export async function measureOldLog(): Promise<void> {
  const team = await startTeam('old-log');
  await pushValues(team, 50);
  await fillLog(team);
  measureFilters(team);
  await stopServices();
  measureBackup(team);
}
