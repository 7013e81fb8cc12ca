import { SealpostError } from '@sealpost/protocol';
import { type Machine, mayRead, type Member, type TeamView } from '@sealpost/trust';
import { liveSetNames } from './lookup.ts';
import { openVersion } from './reading.ts';
import type { MemberSession } from './session.ts';

/** What someone could have read, and should be changed at its source. Null keys: this member cannot open the set. */
export interface Exposure {
  set: string;
  keys: string[] | null;
}

async function exposures(session: MemberSession, view: TeamView, sets: string[]): Promise<Exposure[]> {
  const exposed: Exposure[] = [];
  for (const set of sets) {
    // The withdrawal is done by now, and a set that does not open must not make it look otherwise.
    const opened = await openVersion(session, view, set).catch((error: unknown) => {
      if (!(error instanceof SealpostError)) throw error;
    });
    exposed.push({ set, keys: opened?.content.variables.map(({ name }) => name) ?? null });
  }
  return exposed;
}

/** Of the sets that this member may read, those that the machine has ever been granted. */
export function machineExposure(
  session: MemberSession,
  view: TeamView,
  { keys }: Machine,
): Promise<Exposure[]> {
  const wasGranted = (name: string): boolean =>
    view
      .set(name)
      .entries.some(
        ({ body }) => body.kind === 'grant' && !!keys && body.machines.includes(keys.fingerprint),
      );
  return exposures(session, view, liveSetNames(view).filter(wasGranted));
}

/** The sets that a key of the member could once read, and now cannot. */
export function memberExposure(
  session: MemberSession,
  view: TeamView,
  memberId: Member['id'],
): Promise<Exposure[]> {
  const keys = [...view.team.roster.keys.values()].filter((key) => key.member.id === memberId);
  const holds = (name: string): boolean =>
    mayRead(view.team.roster.rightsOf(keys[0]?.member.key ?? ''), name);
  const held = (name: string): boolean =>
    keys.some(({ timeline }) => timeline.some(({ rights }) => mayRead(rights, name)));
  return exposures(
    session,
    view,
    liveSetNames(view).filter((name) => held(name) && !holds(name)),
  );
}

/** Whoever creates a machine could hold its key. */
export function machinesCreatedBy(view: TeamView, memberId: Member['id']): Machine[] {
  return [...view.fleet.machines.values()].filter(
    (machine) =>
      machine.keys &&
      machine.endedBy === null &&
      view.team.roster.keys.get(machine.issuer)?.member.id === memberId,
  );
}
