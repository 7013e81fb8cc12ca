import { join } from 'node:path';
import { auditDigest } from '@sealpost/crypto';
import pg from 'pg';
import { HeldFolder } from '../apps/server/src/platform/database/embedded/folder.ts';
import { costOf } from './costs.ts';
import { figure, fixed } from './figures.ts';
import { addMachines, addVersions, cli, envText, pushValues } from './fill.ts';
import { type Command, median, startTeam, type Team } from './stage.ts';

function cost(command: Command): { ms: number; peakMb: number } {
  const runs = Array.from({ length: 4 }, () => costOf(command)).slice(1);
  return { ms: median(runs.map(({ ms }) => ms)), peakMb: median(runs.map(({ peakMb }) => peakMb)) };
}

/** `grow` adds that many; `command` is measured at `size`, and at ten times that. */
async function tenfold(
  name: string,
  size: number,
  grow: (count: number) => Promise<unknown>,
  command: (size: number) => Command,
): Promise<void> {
  await grow(size);
  const small = cost(command(size));
  await grow(9 * size);
  const large = cost(command(10 * size));
  const [time, memory] = [large.ms / small.ms, large.peakMb / small.peakMb];
  const from = `${fixed(large.ms)} ms, ${fixed(small.ms)} ms`;
  figure(
    `${fixed(10 * size)} ${name}, against ${fixed(size)}`,
    `${fixed(time, 1)} times the time, ${fixed(memory, 1)} the memory`,
    from,
    '12 at most',
    Math.max(time, memory) <= 12,
  );
}

async function addAuditRows({ dataDir }: Team, count: number): Promise<void> {
  const client = new pg.Client({
    host: new HeldFolder(join(dataDir, 'postgres')).here,
    user: 'sealpost',
    database: 'postgres',
  });
  const actor = { actorKind: 'unknown', actorId: null, actorName: null, address: '127.0.0.1' };
  const event = {
    time: Date.now(),
    action: 'REQUEST_DENIED',
    outcome: 'denied',
    ...actor,
    set: null,
    version: null,
    detail: null,
  } as const;
  const batch = JSON.stringify(Array(1000).fill({ ...event, digest: auditDigest(event) }));
  await client.connect();
  for (let added = 0; added < count; added += 1000) await client.query('SELECT append_audit($1)', [batch]);
  await client.end();
}

export async function measureScaling(): Promise<void> {
  const team = await startTeam('growing');
  const pushing = (set: string, size: number): Command =>
    cli(team, `secrets push --label ${set} --env prod --file - --force`, () => envText(size));
  await tenfold(
    'variables (push)',
    1000,
    () => Promise.resolve(),
    (size) => pushing('wide', size),
  );
  await tenfold(
    'audit rows (`audit verify`)',
    10_000,
    (count) => addAuditRows(team, count),
    () => cli(team, 'audit verify'),
  );
  const newSets = (count: number): string[] =>
    Array.from({ length: count }, (_, index) => `set-${count}-${index}/prod`);
  await tenfold(
    'sets (`secrets list`)',
    100,
    (count) => addVersions(team, newSets(count)),
    () => cli(team, 'secrets list'),
  );
  const fleet = await startTeam('growing-fleet');
  await pushValues(fleet, 50);
  await tenfold(
    'machines (push)',
    300,
    (count) => addMachines(fleet, count),
    () => ({ ...pushing('API', 50), env: fleet.env }),
  );
}
