// Works from remembered entries and not from chains: a set may have been kept without the fleet that it cites.
import { fingerprintOf, ticketId } from '@sealpost/crypto/public';
import { EMPTY_HEAD, isSetChain } from '@sealpost/protocol';
import type { Dispute } from './disputes.ts';
import type { FollowedTeam } from './follow-team.ts';
import { type KeptChain, NOTHING_KEPT, passesThrough, recalledEntries } from './kept.ts';
import { mayFollow } from './rights.ts';
import { verifyEnrolment } from './statement.ts';
import type { MemberMemory, TeamView } from './team-view.ts';

interface Known {
  name: string;
  ticket: string;
  key?: string;
  end?: string;
}

/** By id. */
export function machinesIn(fleet: KeptChain): Map<string, Known> {
  const machines = new Map<string, Known>();
  for (const { body } of recalledEntries(fleet)) {
    if (body.kind === 'ticket') machines.set(ticketId(body.ticket), { name: body.name, ticket: body.ticket });
    const machine = 'machine' in body ? machines.get(body.machine) : undefined;
    if (!machine) continue;
    if (body.kind === 'confirm')
      machine.key = fingerprintOf(verifyEnrolment(body.enrolment, machine, body.team, true));
    else machine.end = body.kind;
  }
  return machines;
}

/** How many of a remembered set's entries are left. Of a set that cannot be read now, only the listed head is known. */
function keptLength(name: string, remembered: KeptChain, view: TeamView, restore: number): number {
  if (mayFollow(view.rights, name)) {
    const set = view.set(name);
    let length = Math.min(set.length, remembered.head.number);
    while (!passesThrough(remembered, set.headAt(length))) length--;
    return length;
  }
  const listed = view.team.listedBy(restore)[name] ?? EMPTY_HEAD;
  return passesThrough(remembered, listed) || listed.number > remembered.head.number ? listed.number : 0;
}

/** The keys whose grants were ended after the first `kept` entries, and not made again. */
function ungrantedAfter(set: KeptChain, kept: number): string[] {
  if (kept >= set.head.number) return [];
  const [granted, ended] = [new Set<string>(), new Set<string>()];
  for (const { body } of recalledEntries(set)) {
    if (body.kind === 'grant') for (const key of body.machines) granted.add(key);
    for (const key of body.kind === 'ungrant' ? body.machines : body.kind === 'delete' ? [...granted] : []) {
      granted.delete(key);
      if (body.number > kept) ended.add(key);
    }
  }
  return [...ended].filter((key) => !granted.has(key));
}

/** The revocations and ungrants in `memory` that a restore may have lost. */
export function machineDisputes(
  memory: MemberMemory,
  view: TeamView,
  { remembered, restore, waived }: NonNullable<FollowedTeam['restored']>,
): Dispute[] {
  const machines = machinesIn(memory.chains.fleet ?? NOTHING_KEPT);
  const revoked = [...machines].flatMap(([id, known]) => {
    const key = view.fleet.machines.get(id)?.keys?.fingerprint ?? known.key;
    return known.end && key !== undefined ? [{ key, set: null }] : [];
  });
  const ungranted = Object.entries(memory.chains).flatMap(([name, set]) => {
    if (!isSetChain(name) || !mayFollow(remembered.roster.rightsOf(view.self), name)) return [];
    return ungrantedAfter(set, keptLength(name, set, view, restore)).map((key) => ({ key, set: name }));
  });
  const names = new Map([...machines.values()].map(({ key, name }) => [key, name]));
  return [...revoked, ...ungranted]
    .filter(({ key }) => !waived.includes(key))
    .map(({ key, set }) => ({
      key,
      name: view.fleet.withFingerprint(key)?.name ?? names.get(key) ?? key,
      subject: { kind: 'machine', set },
      trusted: {},
      restore: view.team.head.number,
    }));
}

/** A machine's withdrawal stands in the chains again once they have revoked it, or no longer grant it the set. */
export function isRepeated(view: TeamView, { key, subject }: Dispute): boolean {
  if (subject.kind === 'member') return false;
  if (view.follows('fleet') && typeof view.fleet.withFingerprint(key)?.endedBy === 'number') return true;
  const { set } = subject;
  return set !== null && view.follows(set) && mayFollow(view.rights, set) && !view.set(set).holdsGrant(key);
}
