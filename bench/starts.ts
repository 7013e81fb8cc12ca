import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { figure, fixed, ratioAtMost } from './figures.ts';
import { addAgent, addMachines, addVersions, cli, envText, pushValues, SET } from './fill.ts';
import { binary, run, scratch, sideBySide, startTeam } from './stage.ts';

export async function measureStarts(): Promise<void> {
  const [small, large] = [await startTeam('small'), await startTeam('large')];
  await addVersions(large, Array<string>(999).fill(SET));
  for (const team of [small, large]) await pushValues(team, 50);
  const [agent, agentInFleet] = [addAgent(small), addAgent(large)];
  await addMachines(large, 999);
  writeFileSync(join(scratch, '.env'), envText(50));
  run({ args: [binary('dotenvx'), 'encrypt'] });

  const uncached = {
    ...agent,
    args: [resolve('apps/agent/dist/sealpost-agent.cjs'), ...agent.args.slice(1)],
  };
  const [bare = NaN, alone = NaN, inFleet = NaN, cold = NaN] = sideBySide(
    60,
    { args: ['-e', '0'] },
    agent,
    agentInFleet,
    uncached,
  );
  const [ours = NaN, dotenvx = NaN] = sideBySide(9, agent, {
    args: [binary('dotenvx'), 'run', '--quiet', '--', 'true'],
  });
  ratioAtMost('agent `run -- true`, 50 values, against `node -e 0`', [alone, bare], 1.8);
  figure(
    'the same without its bytecode cache',
    `${fixed(cold / bare, 2)} times`,
    `${fixed(cold)} ms, ${fixed(bare)} ms`,
    'none',
    true,
  );
  figure(
    'the same against `dotenvx run`, encrypted',
    `${fixed(dotenvx / ours, 1)} times faster`,
    `${fixed(ours)} ms, ${fixed(dotenvx)} ms`,
    '7 at least',
    dotenvx / ours >= 7,
  );
  ratioAtMost('the same with 1,000 machines and versions, against one and one', [inFleet, alone], 1.1);
  const pushes = [large, small].map((team) =>
    cli(team, 'secrets push --label API --env prod --file - --force', () => envText(50)),
  );
  ratioAtMost('push with 1,000 granted machines, against one', sideBySide(9, ...pushes), 5);
}
