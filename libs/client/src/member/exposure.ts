import { SealpostError } from '@sealpost/protocol';
import { type Machine, mayRead, type Member, type TeamView } from '@sealpost/trust';
import { UnreachableError } from '../transport/errors.ts';
import { liveSetNames } from './lookup.ts';
import { openVersion } from './reading.ts';
import type { MemberSession } from './session.ts';

/** What someone could have read, and should be changed at its source. Null keys: this member cannot open the set. */
export interface Exposure {
  set: string;
  keys: string[] | null;
  /** The versions that they could have read, and whose keys `keys` may lack: unopened, pruned or too far back. */
  unexamined: { from: number; to: number }[];
}

/** Each costs a request and an audit row. */
const VERSIONS_EXAMINED = 50;

/** A key that has been unset since could have been read all the same. */
async function exposureSince(
  session: MemberSession,
  view: TeamView,
  set: string,
  first: number,
): Promise<Exposure> {
  const { versionNumber, versions, keptFrom } = view.set(set);
  const exposure: Exposure = { set, keys: null, unexamined: [] };
  for (let version = versionNumber; version >= Math.max(1, first); version--) {
    const inReach =
      versions.has(version) && version >= keptFrom && version > versionNumber - VERSIONS_EXAMINED;
    // The withdrawal is done by now, and a version that does not open must not make it look otherwise.
    const opened =
      inReach &&
      (await openVersion(session, view, set, version).catch((error: unknown) => {
        if (!(error instanceof SealpostError) || error instanceof UnreachableError) throw error;
      }));
    const [gap] = exposure.unexamined;
    if (opened)
      exposure.keys = [
        ...new Set([...(exposure.keys ?? []), ...opened.content.variables.map(({ name }) => name)]),
      ];
    else if (gap?.from === version + 1) gap.from = version;
    else exposure.unexamined.unshift({ from: version, to: version });
  }
  return exposure;
}

/** `firstRead` gives the oldest version of a set that they could open, if any. */
async function exposures(
  session: MemberSession,
  view: TeamView,
  firstRead: (set: string) => number | undefined,
  sets = liveSetNames(view),
): Promise<Exposure[]> {
  const exposed: Exposure[] = [];
  for (const set of sets) {
    const first = firstRead(set);
    if (first !== undefined) exposed.push(await exposureSince(session, view, set, first));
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
  const history = view.team.roster.members.get(member.id)?.history ?? [];
  const holds = (name: string): boolean => mayRead(view.team.roster.rightsOf(member.key ?? ''), name);
  const held = (name: string): boolean =>
    history.some(({ status, rights }) => status === 'active' && mayRead(rights, name));
  // Deleting a set on the way out does not take it off the list.
  const isListed = (name: string): boolean => {
    const { current, entries } = view.set(name);
    return !!current || view.team.roster.keys.get(entries.at(-1)?.body.author ?? '')?.member.id === member.id;
  };
  const firstRead = (name: string): number | undefined => (held(name) && !holds(name) ? 1 : undefined);
  return exposures(session, view, firstRead, view.setNames().filter(isListed));
}
