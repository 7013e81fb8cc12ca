import { SealpostError } from '@sealpost/protocol';
import { surroundings } from '../stand-ins/surroundings.ts';
import { ACTIONS, type Scene } from './actions.ts';
import { isPossible, judgeService } from './honesty.ts';
import { BY_HAND, type Move } from './moves.ts';
import { type Conduct, type Database, Server } from './server.ts';
import { Visit } from './visit.ts';
import { stateAfter, type World } from './world.ts';

const MINUTE_MS = 60_000;

export interface Outcome {
  world: World;
  /** The code of the error that the move ended in. */
  refusal?: string;
}

function databaseFor(world: World, { on, teamOn, does }: Move): Database {
  const database = on === undefined ? world.current : stateAfter(world, on);
  const team = teamOn === undefined ? {} : { team: stateAfter(world, teamOn).heads.team };
  return {
    ...database,
    heads: { ...database.heads, ...team } as Database['heads'],
    restored: does === 'restore',
  };
}

/** Sets the scene for a move, runs `action` in it, and changes `world` to suit. */
export async function act<T>(world: World, move: Move, action: (scene: Scene) => Promise<T>): Promise<T> {
  const visit = new Visit(world, move.by, move.afresh || !!move.misdated || BY_HAND.includes(move.does));
  const conduct: Conduct = {
    honest: world.honest,
    withholds: move.withholds,
    refuses: move.refuses,
    note: (text, sender) => visit.note(text, sender),
    onWraps: (wraps) => visit.wraps(wraps),
  };
  const server = new Server(databaseFor(world, move), conduct);
  const answer = server.answer.bind(server);
  const { racedBy: by, step, set = 'api/prod', whom = '', misdated = 0 } = move;
  if (by) {
    conduct.race = async () => {
      await act(world, { step, by, does: 'push', set, afresh: true }, ACTIONS.push).catch(() => undefined);
      server.database = world.current;
      surroundings.answer = answer;
    };
  }
  Object.assign(surroundings, { answer, clock: world.clock + misdated * 24 * 60 * MINUTE_MS });
  surroundings.draws = Math.max(surroundings.draws, world.draws);
  const before = server.database;
  try {
    return await action({ visit, server, session: visit.session(server), set, whom: { name: whom }, move });
  } finally {
    visit.end();
    world.draws = surroundings.draws;
    const { database } = server;
    const wrote = database.heads !== before.heads;
    if (wrote || (world.honest && database !== before)) world.states = [...world.states, { step, database }];
    if (world.honest || (wrote && !move.refuses)) world.current = database;
  }
}

/** Plays one move on a copy of the world. It throws a `Violation` if a guarantee breaks. */
export async function play(before: World, move: Move): Promise<Outcome> {
  if (!isPossible(before, move)) return { world: before, refusal: 'impossible' };
  const looks = move.does === 'run' || move.does === 'pull';
  const world = { ...before, clock: before.clock + (looks ? 0 : move.soon ? MINUTE_MS : 60 * MINUTE_MS) };
  surroundings.draws = world.draws;
  const outcome = await act(world, move, ACTIONS[move.does]).then(
    (result) => ({ result }),
    (error: unknown) => {
      if (!(error instanceof SealpostError)) throw error;
      return { error };
    },
  );
  if (world.honest) judgeService(before, world, move, outcome);
  return { world, refusal: 'error' in outcome ? outcome.error.code : undefined };
}
