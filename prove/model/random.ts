import type { Move } from './moves.ts';
import type { History } from './stories.ts';
import { RIGHTS } from './world.ts';

export const RANDOM_MOVES = { least: 8, most: 24 };

function randomFrom(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

const WEIGHTS: Record<Move['does'], number> = {
  push: 5,
  restore: 4,
  remove: 2,
  suspend: 1.5,
  resume: 1.5,
  access: 2,
  reset: 1.5,
  grant: 2,
  waive: 1,
  invite: 1,
  recover: 1,
  revoke: 0.5,
  spoil: 0.3,
  cancel: 0.3,
  redeem: 0.5,
  forge: 1,
  impersonate: 0.1,
  usurp: 0.2,
  run: 2,
  pull: 2,
};

/**
 * Every fifth history has an honest server. Each dwells on one member, one set and one watching client, and
 * leaves out some kinds of move: faults lie in long tangles of few things, which an even spread seldom makes.
 */
export function randomHistory(seed: number): History {
  const random = randomFrom(seed);
  const chance = (odds: number): true | undefined => random() < odds || undefined;
  const pick = <T>(...items: T[]): T => items[Math.floor(random() * items.length)] as T;
  const honest = seed % 5 === 0;
  const [suspect, watcher] = [pick('carol', 'dave'), pick('web-1', 'erin', 'alice')];
  const kinds = Object.entries(WEIGHTS).filter(
    ([kind]) => ['push', 'restore'].includes(kind) || chance(0.55),
  );
  const total = kinds.reduce((sum, [, weight]) => sum + weight, 0);
  const length = RANDOM_MOVES.least + Math.floor(random() * (RANDOM_MOVES.most - RANDOM_MOVES.least));
  const moves: Move[] = [];
  const earlier = (): number => Math.floor(random() ** 1.5 * (moves.length + 1));
  const someSet = (): string => (chance(0.85) ? 'api/prod' : 'web/prod');
  const anyone = (): string => pick('alice', 'bob', 'carol', 'dave', 'erin', 'nina', 'otto');
  const add = (move: Omit<Move, 'step'>): unknown => moves.push({ ...move, step: moves.length + 1 });
  const lies = (odds: number): Partial<Move> =>
    honest
      ? {}
      : { on: chance(odds) && earlier(), teamOn: chance(0.07) && earlier(), withholds: chance(0.15) };
  const look = (by: string, odds: number): unknown =>
    add({ by, does: by.startsWith('web') ? 'run' : 'pull', set: someSet(), ...lies(odds) });

  while (moves.length < length) {
    let left = random() * total;
    const does = (kinds.find(([, weight]) => (left -= weight) < 0)?.[0] ?? 'push') as Move['does'];
    if (does === 'run' || does === 'pull') {
      look(chance(0.7) ? watcher : pick('web-1', 'web-2', anyone()), 0.7);
      continue;
    }
    const writes = ['push', 'spoil', 'grant', 'recover', 'forge', 'impersonate', 'usurp'].includes(does);
    const admin = chance(0.25)
      ? pick(suspect, suspect, 'nina')
      : does === 'restore'
        ? pick('bob', 'bob', 'alice')
        : pick('alice', 'bob');
    const by = does === 'redeem' ? 'otto' : writes ? (chance(0.55) ? suspect : anyone()) : admin;
    const member =
      by !== suspect && chance(0.8) ? suspect : pick('bob', 'carol', 'dave', 'erin', 'nina', 'otto');
    const machine = pick('web-1', 'web-2');
    const byHand = ['forge', 'impersonate', 'usurp', 'redeem'].includes(does);
    const misdated =
      by === suspect && ['push', 'grant'].includes(does) && chance(0.15) ? pick(-1, 1) : undefined;
    add({
      by,
      does,
      ...(writes && { set: someSet() }),
      ...(!writes && {
        whom:
          does === 'invite'
            ? 'nina'
            : does === 'revoke' || (does === 'waive' && chance(0.1))
              ? machine
              : member,
      }),
      ...(['access', 'invite'].includes(does) && {
        rights: pick(...(Object.keys(RIGHTS) as (keyof typeof RIGHTS)[])),
      }),
      ...lies(0.3),
      ...(does === 'restore' && { on: earlier() }),
      afresh: byHand || !!misdated || chance(by === watcher ? 0 : by === suspect ? 0.6 : honest ? 0.2 : 0.5),
      refuses: honest ? undefined : chance(0.08),
      soon: chance(0.15),
      misdated,
      racedBy: honest && !writes && does !== 'restore' && chance(0.2) ? suspect : undefined,
    });
    if (chance(0.55)) look(watcher, 0.05);
  }
  return { honest, moves };
}
