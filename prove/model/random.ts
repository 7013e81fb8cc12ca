// Random histories. Faults lie in long tangles of few things, which an even spread seldom makes. So each history dwells
// on one member, one set and one watching client, leaves out some kinds of move, and has the server go back again and again.
import type { Move } from './moves.ts';
import type { History } from './stories.ts';
import { MACHINES, RIGHTS } from './world.ts';

type Kind = Move['does'];

const WITHDRAWING: Kind[] = ['remove', 'remove', 'suspend', 'access', 'reset', 'recover', 'revoke', 'cancel'];
const BY_WRITERS: Kind[] = ['push', 'grant', 'spoil', 'recover'];
const BY_HAND: Kind[] = ['forge', 'impersonate', 'usurp', 'redeem'];
/** A kind that stands here twice comes twice as often. */
const KINDS: Kind[] = [
  ...WITHDRAWING,
  ...BY_WRITERS,
  ...BY_HAND,
  ...([
    'push',
    'push',
    'grant',
    'grant',
    'forge',
    'restore',
    'resume',
    'resume',
    'waive',
    'invite',
    'access',
  ] as const),
];
const PEOPLE = ['alice', 'bob', 'carol', 'dave', 'erin', 'nina', 'otto'];

function randomFrom(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** Every fifth history has an honest server, which goes back only by a restore. */
export function randomHistory(seed: number): History {
  const random = randomFrom(seed);
  const chance = (odds: number): true | undefined => random() < odds || undefined;
  const pick = <T>(...items: T[]): T => items[Math.floor(random() * items.length)] as T;
  const honest = seed % 5 === 0;
  const lie = (odds: number): true | undefined => (honest ? undefined : chance(odds));
  const [suspect, watcher] = [pick('carol', 'dave'), pick('web-1', 'web-1', 'erin', 'alice')];
  const usualSet = chance(0.9) ? 'api/prod' : 'web/new';
  const kinds = ['push' as const, ...KINDS.filter(() => chance(0.3))];
  const moves: Move[] = [];
  const add = (move: Omit<Move, 'step'>): unknown => moves.push({ ...move, step: moves.length + 1 });
  const earlier = (): number => Math.floor(random() * (moves.length + 1));
  const someSet = (): string => (chance(0.9) ? usualSet : pick('api/prod', 'web/prod'));

  function look(by = watcher, on = lie(0.05) && earlier()): void {
    const does = MACHINES.includes(by) ? 'run' : 'pull';
    add({ by, does, set: someSet(), on, teamOn: lie(0.05) && earlier(), withholds: lie(0.3) });
  }

  function write(does: Kind, on?: number): void {
    const isWriters = BY_WRITERS.includes(does) || BY_HAND.includes(does);
    const admin = chance(0.25)
      ? pick(suspect, suspect, 'nina')
      : does === 'restore'
        ? 'bob'
        : pick('alice', 'bob');
    const writer = chance(does === 'grant' ? 0.2 : 0.65) ? suspect : pick(...PEOPLE, 'bob', 'bob');
    const by = does === 'redeem' ? 'otto' : isWriters ? writer : chance(0.1) ? 'alice' : admin;
    const member = chance(0.85) ? suspect : pick(...PEOPLE.slice(1));
    const aboutMachine = does === 'revoke' || (does === 'waive' && chance(0.1));
    const misdated =
      by === suspect && ['push', 'grant'].includes(does) && chance(0.1) ? pick(-1, 1) : undefined;
    add({
      by,
      does,
      set: isWriters ? someSet() : undefined,
      whom: isWriters ? undefined : aboutMachine ? pick(...MACHINES) : does === 'invite' ? 'nina' : member,
      rights:
        does === 'access' || does === 'invite'
          ? pick(...(Object.keys(RIGHTS) as Move['rights'][]))
          : undefined,
      on: on ?? (does === 'restore' && honest ? earlier() : undefined),
      afresh: BY_HAND.includes(does) || (by !== watcher && chance(honest ? 0.3 : 0.8)) || undefined,
      withholds: lie(0.05),
      refuses: lie(0.04),
      soon: chance(0.2),
      misdated,
      racedBy: honest && !isWriters && does !== 'restore' && chance(0.2) ? suspect : undefined,
    });
  }

  function someWrites(most: number, oddsOfLook: number, from?: number): void {
    for (let left = Math.ceil(random() * most); left > 0; left--, from = undefined) {
      write(pick(...kinds), from);
      if (chance(oddsOfLook)) look();
    }
  }

  for (let round = pick(1, 1, 2, 2, 3); round > 0; round--) {
    if (chance(0.5)) someWrites(2, 0.5);
    const parting = chance(0.75) ? moves.length : earlier();
    if (chance(0.3)) someWrites(2, 0.3);
    write(pick<Kind>(...WITHDRAWING, 'push'));
    look();
    if (chance(0.2)) look(pick(...PEOPLE, ...MACHINES));
    // The server goes back. Some of what follows may have been signed there long ago, and held back.
    const heldBack = lie(0.15) && earlier();
    const forks = heldBack !== undefined || lie(0.45);
    if (forks) someWrites(3, 0.1, heldBack ?? parting);
    if (!forks || chance(0.4)) {
      write('restore', forks ? undefined : parting);
      if (chance(0.5)) look();
      if (chance(0.85)) someWrites(4, 0.2);
    }
    look();
    if (!honest) look(watcher, chance(0.5) ? earlier() : undefined);
  }
  return { honest, moves };
}
