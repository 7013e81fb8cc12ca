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

/** Each costs a request and an audit row. */
const VERSIONS_EXAMINED = 50;

/** A key that has been unset since could have been read all the same. */
async function keysSince(
  session: MemberSession,
  view: TeamView,
  set: string,
  first: number,
): Promise<string[] | null> {
  const { versionNumber, keptFrom } = view.set(set);
  let keys: string[] | null = null;
  for (
    let version = versionNumber;
    version >= Math.max(1, first, keptFrom, versionNumber - VERSIONS_EXAMINED + 1);
    version--
  ) {
    // The withdrawal is done by now, and a set that does not open must not make it look otherwise.
    const opened = await openVersion(session, view, set, version).catch((error: unknown) => {
      if (!(error instanceof SealpostError)) throw error;
    });
    if (!opened) break;
    keys = [...new Set<string>([...(keys ?? []), ...opened.content.variables.map(({ name }) => name)])];
  }
  return keys;
}

/** `firstRead` gives the oldest version of a set that they could open, if any. */
async function exposures(
  session: MemberSession,
  view: TeamView,
  firstRead: (set: string) => number | undefined,
): Promise<Exposure[]> {
  const exposed: Exposure[] = [];
  for (const set of liveSetNames(view)) {
    const first = firstRead(set);
    if (first !== undefined) exposed.push({ set, keys: await keysSince(session, view, set, first) });
  }
  return exposed;
}

/** Of the sets that this member may read, those that the machine has ever been granted. */
export function machineExposure(
  session: MemberSession,
  view: TeamView,
  { keys }: Machine,
): Promise<Exposure[]> {
  return exposures(
    session,
    view,
    (name) =>
      view
        .set(name)
        .entries.find(
          ({ body }) => body.kind === 'grant' && !!keys && body.machines.includes(keys.fingerprint),
        )?.body.version,
  );
}

/** The sets that a key of the member could once read, and that `member.key` now cannot. */
export function memberExposure(
  session: MemberSession,
  view: TeamView,
  member: Pick<Member, 'id' | 'key'>,
): Promise<Exposure[]> {
  const keys = [...view.team.roster.keys.values()].filter((key) => key.member.id === member.id);
  const holds = (name: string): boolean => mayRead(view.team.roster.rightsOf(member.key ?? ''), name);
  const held = (name: string): boolean =>
    keys.some(({ timeline }) => timeline.some(({ rights }) => mayRead(rights, name)));
  return exposures(session, view, (name) => (held(name) && !holds(name) ? 1 : undefined));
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
