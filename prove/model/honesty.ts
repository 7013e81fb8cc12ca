// The other direction: on an honest server, whoever has the right is served, and what a restore upsets can be mended.
import type { SealpostError } from '@sealpost/protocol';
import { can, descends, type Fact, SETS, type Team } from './facts.ts';
import type { Move } from './moves.ts';
import { hasCauseToDispute, Violation } from './oracle.ts';
import { type Database, isGranted, machinesIn } from './server.ts';
import { barsAfter } from './withdrawals.ts';
import { MACHINES, stateAfter, type World } from './world.ts';

/** The step of the moves that follow a history. */
const MENDING = -1;

const teamOf = ({ heads }: Database): Team => (heads.team as Fact).team;

function memberNamed(team: Team, name: string | undefined): Team['people'][string] | undefined {
  return Object.values(team.people).find((person) => person.name === name && person.status !== 'removed');
}

function isAble(world: World, team: Team, name: string, act: string): boolean {
  return (
    world.clients[name]?.keys.some(({ id }) => id === memberNamed(team, name)?.key && can(team, id, act)) ??
    false
  );
}

/** An honest operator restores a backup of the present history, and has it accepted by an admin in good standing. */
function isHonestRestore(world: World, { on, by }: Move): boolean {
  const backup = on === undefined ? world.current : stateAfter(world, on);
  const isPast = Object.entries(backup.heads).every(([chain, head]) =>
    descends(world.current.heads[chain], head),
  );
  const { bars } = barsAfter(new Set(world.facts.filter(({ body }) => body.chain === 'team')));
  const [team, key = ''] = [teamOf(backup), world.clients[by]?.keys.at(-1)?.id];
  // A computer that has taken a restore which was then abandoned can go on only from a later one.
  const restoresUpTo = (head: Fact | undefined): Fact[] =>
    head?.line.filter(({ body }) => body.kind === 'restore') ?? [];
  const isAstray = restoresUpTo(world.clients[by]?.sight.team).some(
    (taken) =>
      !descends(world.current.heads.team, taken) &&
      !restoresUpTo(backup.heads.team).some(({ at }) => at > taken.at),
  );
  return (
    isPast && !isAstray && can(team, key, 'admin') && !bars.some(({ member }) => member === team.owners[key])
  );
}

export function isPossible(world: World, move: Move): boolean {
  if (!world.clients[move.by] && move.does !== 'redeem') return false;
  return !world.honest || move.does !== 'restore' || isHonestRestore(world, move);
}

/** Whether the move is one that its maker has every right to. */
function isEntitled(world: World, { by, does, set = '', whom, afresh }: Move): boolean {
  const database = world.current;
  const team = teamOf(database);
  const subject = memberNamed(team, whom);
  const isLive = (name?: string): boolean =>
    machinesIn(database).some((one) => one.name === name && one.live);
  const able = (act: string): boolean => !afresh && isAble(world, team, by, act);
  const entitled: Partial<Record<Move['does'], () => boolean>> = {
    run: () => isGranted(database, set, world.clients[by]?.keys[0]?.id ?? ''),
    pull: () => able(`read ${set}`) && set in database.heads,
    push: () => able(`write ${set}`),
    grant: () => able(`write ${set}`) && set in database.heads && isLive('web-2'),
    recover: () => able('sign'),
    restore: () => true,
    revoke: () => able('admin'),
    invite: () => able('admin') && !subject,
    waive: () => able('admin') && (!!subject || isLive(whom)),
  };
  const changesMember = ['remove', 'suspend', 'resume', 'access', 'reset'].includes(does);
  return changesMember ? able('admin') && !!subject && whom !== by : (entitled[does]?.() ?? false);
}

function isExcused(world: World, { by, does, set = '', step }: Move, { code }: SealpostError): boolean {
  const { heads, sealed } = world.current;
  const [head, team] = [heads[set], heads.team as Fact];
  if (step === MENDING || !['run', 'pull', 'push', 'grant'].includes(does)) return false;
  const writer = does === 'push' || does === 'grant' ? by : undefined;
  if (code === 'disputed_key')
    return hasCauseToDispute(world.clients[by]!.sight, team, head?.line ?? [], writer);
  if (does === 'push' || !head) return false;
  const held = sealed[head.body.content.hash];
  if (code === 'bad_content') return !Buffer.from(held?.ciphertext ?? '', 'base64url').includes('STEP');
  // A restore can lose ciphertext and wraps, and nobody is there to hand otto his keys when he joins.
  return !held || (code === 'key_pending' && (world.hasLost || by === 'otto'));
}

export function judgeService(
  before: World,
  world: World,
  move: Move,
  outcome: { result: unknown } | { error: SealpostError },
): void {
  if (move.does === 'restore') world.hasLost = true;
  if (!isEntitled(before, move)) return;
  if ('error' in outcome) {
    const { code, message } = outcome.error;
    if (!isExcused(world, move, outcome.error))
      throw new Violation('Never stuck', `is refused by an honest server's team: ${message} [${code}]`);
  } else if (move.does === 'run' || move.does === 'pull') {
    if (outcome.result !== world.current.heads[move.set ?? '']?.body.content.hash)
      throw new Violation('Never stuck', 'is given another version than the current one');
  }
}

/** What the docs tell an admin to do after a restore. From then on, nothing at all may be refused. */
export function mending(world: World): Move[] {
  const [names, sets] = [Object.keys(world.clients), SETS.filter((set) => set in world.current.heads)];
  const everKnown = new Set(Object.values(teamOf(world.current).people).map(({ name }) => name));
  const waived = world.hasLost ? names.filter((name) => everKnown.has(name) || MACHINES.includes(name)) : [];
  const moves: Omit<Move, 'step'>[] = [
    ...waived.map((whom) => ({ by: 'alice', does: 'waive', whom }) as const),
    ...sets.map((set) => ({ by: 'alice', does: 'push', set }) as const),
    ...names.flatMap((by) =>
      sets.map((set) => ({ by, does: MACHINES.includes(by) ? 'run' : 'pull', set }) as const),
    ),
  ];
  return moves.map((move) => ({ ...move, step: MENDING }));
}
