import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { figure, fixed, ratioAtMost } from './figures.ts';
import { addAgent, addMachines, addVersions, cli, envText, pushValues, SET } from './fill.ts';
import { binary, run, scratch, sideBySide, startTeam } from './stage.ts';

/** A figure with no bound. */
function ratio(name: string, ms: number, baseMs: number): void {
  figure(name, `${fixed(ms / baseMs, 2)} times`, `${fixed(ms)} ms, ${fixed(baseMs)} ms`, 'none', true);
}

export async function measureStarts(): Promise<void> {
  const [small, large] = [await startTeam('small'), await startTeam('large')];
  const pinned = await startTeam('pinned', {}, ['--tls', 'self']);
  if (!pinned.url.startsWith('https:')) throw new Error('the pinned server does not speak TLS');
  await addVersions(large, Array<string>(999).fill(SET));
  for (const team of [small, large, pinned]) await pushValues(team, 50);
  const [agent, agentInFleet, agentOverTls] = [addAgent(small), addAgent(large), addAgent(pinned)];
  await addMachines(large, 999);
  writeFileSync(join(scratch, '.env'), envText(50));
  run({ args: [binary('dotenvx'), 'encrypt'] });

  const uncached = {
    ...agent,
    args: [resolve('apps/agent/dist/sealpost-agent.cjs'), ...agent.args.slice(1)],
  };
  const [bare = NaN, alone = NaN, inFleet = NaN, cold = NaN, overTls = NaN, member = NaN] = sideBySide(
    60,
    { args: ['-e', '0'] },
    agent,
    agentInFleet,
    uncached,
    agentOverTls,
    cli(small, `run --from ${SET} -- true`),
  );
  const [ours = NaN, dotenvx = NaN] = sideBySide(9, agent, {
    args: [binary('dotenvx'), 'run', '--quiet', '--', 'true'],
  });
  ratioAtMost('agent `run -- true`, 50 values, against `node -e 0`', [alone, bare], 1.8);
  ratio('the same without its bytecode cache', cold, bare);
  ratio('the same over TLS with a pinned key', overTls, bare);
  figure(
    'the same against `dotenvx run`, encrypted',
    `${fixed(dotenvx / ours, 1)} times faster`,
    `${fixed(ours)} ms, ${fixed(dotenvx)} ms`,
    '7 at least',
    dotenvx / ours >= 7,
  );
  ratioAtMost('the same with 1,000 machines and versions, against one and one', [inFleet, alone], 1.1);
  ratioAtMost('`sealpost run -- true`, 50 values, against `node -e 0`', [member, bare], 2.5);
  const pushes = [large, small].map((team) =>
    cli(team, 'secrets push --label API --env prod --file - --force', () => envText(50)),
  );
  ratioAtMost('push with 1,000 granted machines, against one', sideBySide(9, ...pushes), 5);
}
