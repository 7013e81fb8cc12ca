import { EMPTY_HEAD, isSetChain } from '@sealpost/protocol';
import type { Dispute } from './disputes.ts';
import { FleetChain } from './fleet-chain.ts';
import type { FollowedTeam } from './follow-team.ts';
import { mayFollow } from './rights.ts';
import { recall, sharedLength } from './segments.ts';
import { SetChain } from './set-chain.ts';
import type { MemberMemory, TeamView } from './team-view.ts';

/** How many of a remembered set's entries are left. Of a set that cannot be read now, only the listed head is known. */
function keptLength(remembered: SetChain, view: TeamView, restore: number): number {
  const texts = ({ entries }: SetChain): string[] => entries.map(({ text }) => text);
  if (mayFollow(view.rights, remembered.name))
    return sharedLength(texts(remembered), texts(view.set(remembered.name)));
  const listed = view.team.listedBy(restore)[remembered.name] ?? EMPTY_HEAD;
  return remembered.contains(listed) || listed.number > remembered.head.number ? listed.number : 0;
}

function ungrantedAfter(set: SetChain, kept: number): string[] {
  const lost = set.entries.slice(kept);
  const ending = lost.some(({ body }) => body.kind === 'delete') ? set.entries : lost;
  const keys = new Set(ending.flatMap(({ body }) => ('machines' in body ? body.machines : [])));
  return [...keys].filter((key) => !set.isGranted(key));
}

/** The revocations and ungrants in `memory` that a restore may have lost. */
export function machineDisputes(
  memory: MemberMemory,
  view: TeamView,
  { remembered, restore, waived }: NonNullable<FollowedTeam['restored']>,
): Dispute[] {
  const fleet = recall(new FleetChain(remembered), memory.chains.fleet ?? []);
  const revoked = [...fleet.machines.values()].flatMap(({ id, keys, endedBy }) => {
    const key = (view.fleet.machines.get(id)?.keys ?? keys)?.fingerprint;
    return endedBy !== null && key !== undefined ? [{ key, set: null }] : [];
  });
  const ungranted = Object.entries(memory.chains).flatMap(([name, entries]) => {
    if (!isSetChain(name) || !mayFollow(remembered.roster.rightsOf(view.self), name)) return [];
    const set = recall(new SetChain(name, fleet), entries);
    return ungrantedAfter(set, keptLength(set, view, restore)).map((key) => ({ key, set: name }));
  });
  return [...revoked, ...ungranted]
    .filter(({ key }) => !waived.includes(key))
    .map(({ key, set }) => ({
      key,
      name: (view.fleet.withFingerprint(key) ?? fleet.withFingerprint(key))?.name ?? key,
      subject: { kind: 'machine', set },
      trusted: {},
      restore: view.team.head.number,
    }));
}

/** A machine's withdrawal stands in the chains again once they have revoked it, or no longer grant it the set. */
export function isRepeated(view: TeamView, { key, subject }: Dispute): boolean {
  if (subject.kind === 'member') return false;
  if (typeof view.fleet.withFingerprint(key)?.endedBy === 'number') return true;
  return subject.set !== null && mayFollow(view.rights, subject.set) && !view.set(subject.set).isGranted(key);
}
