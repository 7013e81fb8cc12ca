// Every history of a few writes out of a short list, from each of a few openings.
import { beginning } from './beginning.ts';
import type { Move } from './moves.ts';
import { Violation } from './oracle.ts';
import { type History, mend, step } from './stories.ts';
import type { World } from './world.ts';

type Draft = Omit<Move, 'step'>;
const set = 'api/prod';

/** carol, an admin, is the one withdrawn. bob signs on a computer that has seen nothing, so he can be shown any state. */
const WRITES: Draft[] = [
  { by: 'alice', does: 'remove', whom: 'carol' },
  { by: 'bob', does: 'suspend', whom: 'carol', afresh: true },
  { by: 'bob', does: 'resume', whom: 'carol', afresh: true },
  { by: 'bob', does: 'access', whom: 'carol', rights: 'reader', afresh: true },
  { by: 'bob', does: 'reset', whom: 'carol', afresh: true },
  { by: 'bob', does: 'waive', whom: 'carol', afresh: true },
  { by: 'bob', does: 'restore', afresh: true },
  { by: 'carol', does: 'restore', afresh: true },
  { by: 'carol', does: 'invite', whom: 'nina', rights: 'writer', afresh: true },
  { by: 'carol', does: 'push', set, afresh: true },
  { by: 'dave', does: 'push', set, afresh: true },
  { by: 'dave', does: 'grant', set, afresh: true },
];

const LOOKS: Draft[] = [
  { by: 'web-1', does: 'run', set },
  { by: 'erin', does: 'pull', set },
];

/** The second has a removal that both watching clients saw, and that a restore then lost. */
const OPENINGS: Draft[][] = [
  [],
  [WRITES[0] as Draft, ...LOOKS, { by: 'bob', does: 'restore', afresh: true, on: 0 }],
];

class Found extends Error {
  history!: History;
}

async function extend(world: World, moves: Move[], draft: Draft): Promise<[World, Move[]]> {
  const longer = [...moves, { ...draft, step: moves.length + 1 }];
  return [await noting(world, longer, step(world, longer.at(-1) as Move)), longer];
}

function noting<T>({ honest }: World, moves: Move[], work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    throw error instanceof Violation ? Object.assign(new Found(), { history: { honest, moves } }) : error;
  });
}

/** Shows the client the states of the database in every order, with and without withholding, until nothing new comes of it. */
async function showEveryWay(start: World, moves: Move[], look: Draft): Promise<void> {
  const mindOf = ({ clients }: World): string => {
    const { files, sight } = clients[look.by]!;
    const seen = [...sight.teamEntries, ...sight.versions.map(({ version }) => version)].map(
      ({ order }) => order,
    );
    return JSON.stringify([seen.sort(), files], (_, value) =>
      typeof value === 'string' ? value.slice(0, 16) : value,
    );
  };
  const minds = new Map([[mindOf(start), [start, moves] as const]]);
  for (const [world, path] of minds.values()) {
    for (const { step: on } of start.states) {
      for (const withholds of [undefined, true]) {
        const next = await extend(world, path, { ...look, on, withholds });
        if (next[0].clients[look.by]?.files === world.clients[look.by]?.files) continue;
        if (!minds.has(mindOf(next[0]))) minds.set(mindOf(next[0]), next);
      }
    }
  }
}

async function explore(
  world: World,
  moves: Move[],
  writesLeft: number,
  isMine: () => boolean,
): Promise<number> {
  if (writesLeft === 0) {
    if (!isMine()) return 0;
    if (world.honest) await noting(world, moves, mend(world));
    else for (const look of LOOKS) await showEveryWay(world, moves, look);
    return 1;
  }
  let count = 0;
  for (const write of WRITES) {
    const anyState = !world.honest || write.does === 'restore';
    for (const on of anyState ? world.states.map((state) => state.step) : [undefined]) {
      let [next, path] = await extend(world, moves, { ...write, on });
      if (next.facts.length === world.facts.length) continue;
      for (const look of world.honest ? LOOKS : []) [next, path] = await extend(next, path, look);
      count += await explore(next, path, writesLeft - 1, isMine);
    }
  }
  return count;
}

/** Covers shorter histories too, since a lying server need not show the later states. `share` splits the work. */
export async function everyHistory(
  writes: number,
  share = { index: 0, of: 1 },
): Promise<{ histories: number; found?: History }> {
  let [histories, turn] = [0, 0];
  try {
    for (const honest of [false, true]) {
      for (const [index, opening] of OPENINGS.entries()) {
        let [world, moves] = [await beginning(honest), [] as Move[]];
        for (const draft of opening) [world, moves] = await extend(world, moves, draft);
        histories += await explore(
          world,
          moves,
          writes - Math.min(index, 1),
          () => turn++ % share.of === share.index,
        );
      }
    }
    return { histories };
  } catch (error) {
    if (!(error instanceof Found)) throw error;
    return { histories, found: error.history };
  }
}
