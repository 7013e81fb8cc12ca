import { ticketId } from '@sealpost/crypto/public';
import type { Heads } from '@sealpost/protocol';
import type { Entry } from './entry.ts';
import type { TeamBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';
import { covers, isAdmin, type Rights } from './rights.ts';
import type { TeamChain } from './team-chain.ts';

/** Access that this client saw withdrawn, and that a restore gave back. */
export interface Dispute {
  key: string;
  name: string;
  /** What the withdrawal left a member, or what it took from a machine: one set, or (null) everything. */
  subject: { kind: 'member'; rights: Rights | null } | { kind: 'machine'; set: string | null };
  /** How far each chain is the one that this client knew. The key is believed no further. */
  trusted: Heads;
  /** The team entry after which it can be settled: the restore, or the one that handed the access out. */
  restore: number;
  /** The keys that are admins both in what was remembered and in what was restored. */
  arbiters: string[];
}

export type DisputeOrigin = Pick<Dispute, 'trusted' | 'restore' | 'arbiters'>;

export function commonAdmins(remembered: TeamChain, served: TeamChain, restore: number): string[] {
  const admins = remembered.roster.keysWith(isAdmin).map((key) => key.fingerprint);
  return admins.filter((key) => isAdmin(served.roster.rightsOf(key, restore)));
}

export function memberDisputes(remembered: TeamChain, served: TeamChain, origin: DisputeOrigin): Dispute[] {
  const shared = origin.trusted.team?.number ?? 0;
  return [...served.roster.keys.values()].flatMap(({ fingerprint: key, member, timeline }): Dispute[] => {
    const known = remembered.roster.keys.get(key);
    const ticket = remembered.roster.invites.get(
      served.entries[(timeline[0]?.number ?? 0) - 1]?.body.author ?? '',
    );
    // Either its rights changed in the lost entries, or it came in on a ticket that those had ended.
    const withdrawn = known
      ? known.timeline.some((step) => step.number > shared)
      : ticket && ticket.status !== 'open';
    const rights = remembered.roster.rightsOf(key);
    if (!withdrawn || covers(rights, served.roster.rightsOf(key, origin.restore))) return [];
    return [{ key, name: member.name, subject: { kind: 'member', rights }, ...origin }];
  });
}

/** Whether the entry is by a disputed key, past what this client knew. */
function isDisputed({ body }: Entry, dispute: Dispute): boolean {
  return body.author === dispute.key && body.number > (dispute.trusted[body.chain]?.number ?? 0);
}

function settles(team: TeamChain, { body }: Entry<TeamBody>, { key, subject, restore }: Dispute): boolean {
  if (body.number <= restore) return false;
  if (body.kind === 'waive') return body.keys.includes(key);
  const step = team.roster.keys.get(key)?.timeline.find(({ number }) => number === body.number);
  return subject.kind === 'member' && step !== undefined && covers(subject.rights, step.rights);
}

/** Whatever access a disputed key hands out is in dispute too. */
function handedOut(team: TeamChain, { body: { number } }: Entry, by: Dispute): Dispute[] {
  return [...team.roster.keys.values()].flatMap(({ fingerprint: key, member }): Dispute[] => {
    const rights = team.roster.rightsOf(key, number - 1);
    if (covers(rights, team.roster.rightsOf(key, number))) return [];
    const trusted = { ...by.trusted, team: team.headAt(number) };
    return [{ ...by, key, name: member.name, subject: { kind: 'member', rights }, trusted, restore: number }];
  });
}

/**
 * Drops the disputes whose withdrawal an admin has repeated or waived. Once a disputed key has written to
 * the team chain, any newer admin may be its puppet, so from there on only the arbiters count.
 */
export function unsettled(team: TeamChain, disputes: readonly Dispute[]): Dispute[] {
  let open = [...disputes];
  let tainted = false;
  const tickets = new Map<string, Dispute>();
  for (const entry of disputes.length > 0 ? team.entries : []) {
    const { body } = entry;
    const by = open.find((dispute) => isDisputed(entry, dispute)) ?? tickets.get(body.author);
    if (by) {
      tainted = true;
      if ('ticket' in body) tickets.set(ticketId(body.ticket), by);
      open.push(...handedOut(team, entry, by).filter(({ key }) => !open.some((other) => other.key === key)));
    } else {
      open = open.filter(
        (dispute) => (tainted && !dispute.arbiters.includes(body.author)) || !settles(team, entry, dispute),
      );
    }
  }
  return open;
}

export function disputedEntry(dispute: Dispute, chain: string): TrustError {
  const message = `${chain} holds an entry by ${dispute.name}, whose withdrawn access came back with a restore`;
  return new TrustError('disputed_key', message);
}

export function checkUndisputed(entries: readonly Entry[], disputes: readonly Dispute[]): void {
  for (const dispute of disputes) {
    const entry = entries.find((candidate) => isDisputed(candidate, dispute));
    if (entry) throw disputedEntry(dispute, entry.body.chain);
  }
}

/** A second restore may cut back what an open dispute trusts. */
export function carryOver(disputes: readonly Dispute[], origin: DisputeOrigin): Dispute[] {
  return disputes.map((dispute) => {
    const trusted = Object.entries(dispute.trusted).flatMap(([chain, head]) => {
      const shared = origin.trusted[chain];
      return shared ? [[chain, shared.number < head.number ? shared : head] as const] : [];
    });
    const arbiters = origin.arbiters.filter((key) => dispute.arbiters.includes(key));
    return { ...dispute, trusted: Object.fromEntries(trusted), restore: origin.restore, arbiters };
  });
}
