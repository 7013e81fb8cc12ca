// A three-year-old team against a new one: as today's code writes it, and as release 0.1.0 did.
import { cpSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createInvite } from '@sealpost/client';
import type { Rights } from '@sealpost/trust';
import { costOf } from './costs.ts';
import { atMost, figure, fixed, ratioAtMost } from './figures.ts';
import { cli, envText, pushValues, SET } from './fill.ts';
import { age, rightsOfMember } from './old-team.ts';
import {
  binary,
  type Command,
  run,
  scratch,
  sideBySide,
  startService,
  startTeam,
  type Team,
} from './stage.ts';

const PROD = '--label API --env prod';
const ROUNDS = 100;

/** The scripts that make a team's homes. */
interface Programs {
  cli: string;
  agent: string;
}

interface Cast {
  team: Team;
  developer: Team;
  agent: Command;
  portable: Command;
}

const withScript = (script: string, { args, ...command }: Command): Command => ({
  ...command,
  args: [script, ...args.slice(1)],
});
const homeIn = (team: Team, name: string): Team => ({
  ...team,
  env: { SEALPOST_HOME: `${team.dataDir}-${name}` },
});
const starting = (env: object): Command => ({
  args: [binary('sealpost-agent'), 'run', '--from', SET, '--', 'true'],
  env,
});

async function registering(team: Team, name: string, rights: Rights): Promise<Command> {
  const { token } = await createInvite(team.session, { name, rights, lifetimeMs: 600_000 });
  return cli(homeIn(team, name), `register --invite ${token}`);
}

/** The portable key is as old as the team, so that its token vouches for none of the history. */
async function cast(name: string, programs: Programs, grow?: (team: Team) => Promise<void>): Promise<Cast> {
  const team = await startTeam(name);
  const key = run(cli(team, 'machine create --name portable --portable')).stdout.trim();
  await grow?.(team);
  await pushValues(team, 50);
  const env = { SEALPOST_AGENT_HOME: join(scratch, `${name}-agent`) };
  const token = /spm_\S+/.exec(run(cli(team, 'machine create --name web')).stdout)?.[0] ?? '';
  run({ args: [programs.agent, 'enroll', token], env });
  run(cli(team, `grant --machine web --machine portable ${PROD}`));
  run(withScript(programs.agent, starting(env)));
  const developer = homeIn(team, 'developer');
  run(withScript(programs.cli, await registering(team, 'developer', rightsOfMember(0))));
  run(cli(team, 'sync'));
  run(withScript(programs.cli, cli(developer, `secrets pull ${PROD}`)));
  return { team, developer, agent: starting(env), portable: starting({ SEALPOST_MACHINE_KEY: key }) };
}

const DAILY: Record<string, (who: Team) => Command> = {
  run: (who) => cli(who, `run ${PROD} -- true`),
  'secrets pull': (who) => cli(who, `secrets pull ${PROD}`),
  'secrets push': (who) => cli(who, `secrets push ${PROD} --file - --force`, () => envText(50)),
};

/** Of several pairs of times, old and new, the one with the highest ratio. */
function worst(pairs: number[][]): number[] {
  const ratio = ([old = NaN, young = NaN]: number[]): number => old / young;
  return pairs.toSorted((left, right) => ratio(right) - ratio(left))[0] ?? [];
}

function measureDaily(young: Cast, olds: Cast[]): void {
  const [base = NaN, ...starts] = sideBySide(40, young.agent, ...olds.map(({ agent }) => agent));
  ratioAtMost(
    "old team: enrolled agent's start, against a new team",
    worst(starts.map((ms) => [ms, base])),
    1.1,
  );
  const [portable = NaN, today = NaN, released = NaN] = sideBySide(
    30,
    young.portable,
    ...olds.map((old) => old.portable),
  );
  ratioAtMost('old team: portable key with no state, the same', [today, portable], 1.6);
  figure(
    'the same in the team that 0.1.0 wrote',
    `${fixed(released / portable, 2)} times`,
    `${fixed(released)} ms, ${fixed(portable)} ms`,
    'none',
    true,
  );
  for (const [name, command] of Object.entries(DAILY)) {
    const pairs = (['developer', 'team'] as const).flatMap((who) => {
      const [ms = NaN, ...older] = sideBySide(11, ...[young, ...olds].map((one) => command(one[who])));
      return older.map((old) => [old, ms]);
    });
    ratioAtMost(`old team: \`sealpost ${name}\`, against a new team`, worst(pairs), 1.3);
    const peaks = olds.flatMap(({ team, developer }) =>
      [team, developer].map((who) => costOf(command(who)).peakMb),
    );
    atMost(
      'its memory',
      Math.max(...peaks),
      'MB',
      `${fixed(costOf(command(young.team)).peakMb)} MB in a new team`,
      100,
    );
  }
}

async function teamChainBytes({ session }: Team): Promise<number> {
  return (await session.catchUp([])).team.entries.reduce((sum, { text }) => sum + text.length, 0);
}

async function measureNewcomers(olds: Cast[]): Promise<void> {
  const [joins, pulls] = [[] as number[], [] as number[]];
  for (const { team } of olds) {
    joins.push(costOf(await registering(team, 'newcomer', rightsOfMember(1))).megabytes);
    // With a key file, a computer would start from the chains in it. This one has nothing but the identity.
    const laptop = homeIn(team, 'second-laptop');
    cpSync(team.session.home.folder, laptop.env.SEALPOST_HOME ?? '', {
      recursive: true,
      filter: (path) => !basename(path).startsWith('chain'),
    });
    pulls.push(costOf(cli(laptop, `secrets pull ${PROD}`)).megabytes);
  }
  const both = (sizes: number[]): string =>
    `${sizes.map((size) => fixed(size, 1)).join(' MB, and by 0.1.0 ')} MB`;
  atMost("old team: traffic of a developer's `register`", Math.max(...joins), 'MB', both(joins), 3);
  atMost(
    "and of an admin's first `secrets pull` on a new computer",
    Math.max(...pulls),
    'MB',
    both(pulls),
    3,
  );
}

async function measureDashboard({ env }: Team): Promise<void> {
  const ui = await startService(binary('sealpost'), ['ui', '--no-open'], { ...env, HOME: scratch }, '#link=');
  const [, origin = '', link = ''] = /(http:\/\/[\d.:]+)\S*#link=(\S+)/.exec(ui.output()) ?? [];
  const call = async (name: string, token: string, body = {}): Promise<unknown> => {
    const headers = { origin, authorization: `Bearer ${token}` };
    const reply = await fetch(`${origin}/api/${name}`, {
      method: 'POST',
      headers,
      body: JSON.stringify(body),
    });
    if (!reply.ok) throw new Error(`the dashboard refused ${name}: ${await reply.text()}`);
    return reply.json();
  };
  const { token } = (await call('unlock', link)) as { token: string };
  const pages = Object.entries({
    overview: {},
    compare: { label: 'api' },
    history: { set: SET },
    machines: {},
    team: {},
  });
  for (let round = 0; round < 100 / pages.length; round++)
    for (const [name, body] of pages) await call(name, token, body);
  const mb = (field: string): number =>
    (Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${ui.pid}/status`, 'utf8'))?.[1]) *
      1024) /
    1e6;
  atMost(
    "old team: the dashboard's server after 100 requests",
    mb('VmRSS'),
    'MB',
    `${fixed(mb('VmHWM'))} MB at its peak`,
    150,
  );
}

export async function measureAgeing(): Promise<void> {
  const { releasedProgram } = (await import(
    join(process.cwd(), 'scripts/released.js')
  )) as typeof import('../scripts/released.js');
  const today = { cli: binary('sealpost'), agent: binary('sealpost-agent') };
  const released = {
    cli: await releasedProgram('0.1.0', 'cli'),
    agent: await releasedProgram('0.1.0', 'agent'),
  };
  const young = await cast('new', today);
  const old = await cast('old', today, ({ session }) =>
    age(session, { rounds: ROUNDS, asOldRelease: false }),
  );
  const older = await cast('older', released, ({ session }) =>
    age(session, { rounds: ROUNDS, asOldRelease: true }),
  );
  const tenth = await cast('tenth', today, ({ session }) =>
    age(session, { rounds: ROUNDS / 10, asOldRelease: false }),
  );

  measureDaily(young, [old, older]);
  const [large, small] = [await teamChainBytes(old.team), await teamChainBytes(tenth.team)];
  atMost(
    'old team: its team chain, against a team a tenth the size',
    large / small,
    'times',
    `${fixed(large / 1000)} kB, ${fixed(small / 1000)} kB`,
    12,
  );
  ratioAtMost(
    'old team: `audit --actor` with no match, against `audit`',
    sideBySide(11, cli(old.team, 'audit --actor nobody'), cli(old.team, 'audit')),
    1.5,
  );
  await measureNewcomers([old, older]);
  await measureDashboard(older.team);
  const removal = costOf(cli(old.team, `admin user delete --name member-${ROUNDS - 1} --yes`));
  atMost('old team: removing a developer', removal.requests, 'requests', `${fixed(removal.ms)} ms`, 30);
}
