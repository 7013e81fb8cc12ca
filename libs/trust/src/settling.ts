import { type Heads, sameHead } from '@sealpost/protocol';
import { denies, type Dispute, exceeds, isAbout, type MemberSubject, subjectAt } from './disputes.ts';
import type { Entry } from './entry.ts';
import type { TeamBody } from './entry-shapes.ts';
import { covers, isActive, isAdmin } from './rights.ts';
import { type Member, type Standing, standingAt } from './roster.ts';
import type { TeamChain } from './team-chain.ts';

/** Where a served team chain leaves the remembered one. */
export interface Parting {
  remembered: TeamChain;
  /** How many entries the two have in common. */
  shared: number;
}

type Gap = Pick<Dispute, 'key' | 'name'> & { subject: MemberSubject };

/** What a member has when standing as `more`, and lacks when standing as `less`. */
function gaps({ id, name }: Member, less: Standing | undefined, more: Standing | undefined): Gap[] {
  const gap = (key: string, subject: Omit<MemberSubject, 'kind'>): Gap[] => [
    { key, name, subject: { kind: 'member', ...subject } },
  ];
  if (!more || more.status === 'removed') return [];
  if (!less || less.status === 'removed') return gap(id, { rights: null, lost: 'rights' });
  return [
    ...(covers(less.rights, more.rights) ? [] : gap(id, { rights: less.rights, lost: 'rights' })),
    ...(less.status === 'suspended' && more.status === 'active'
      ? gap(id, { rights: null, lost: 'suspension' })
      : []),
    ...more.keys.filter((key) => !less.keys.includes(key)).flatMap((key) => gap(key, { rights: null })),
  ];
}

export function isSameDispute(left: Dispute, right: Dispute): boolean {
  return (
    left.key === right.key &&
    sameHead(left.withdrawal, right.withdrawal) &&
    JSON.stringify(left.subject) === JSON.stringify(right.subject)
  );
}

/** Of two like disputes it keeps the earlier, which trusts less. */
function distinct(disputes: readonly Dispute[]): Dispute[] {
  return disputes.filter((one, index) => disputes.findIndex((other) => isSameDispute(one, other)) === index);
}

/** The open disputes, and one for each withdrawal and each end of a ticket among the entries that a parting loses. */
export function disputesAfter(
  team: TeamChain,
  { remembered, shared }: Parting,
  open: readonly Dispute[],
): Dispute[] {
  const parted = remembered.headAt(shared);
  const lost = [...remembered.roster.members.values()].flatMap((member) => {
    const last = standingAt(member);
    const withdrawal = remembered.headAt(last?.number ?? 0);
    const trusted: Heads = {};
    for (let number = shared + 1; number <= withdrawal.number; number++)
      Object.assign(trusted, remembered.listedBy(number));
    return member.history
      .filter((_, index) => (member.history[index + 1]?.number ?? 0) > shared)
      .flatMap((earlier) => gaps(member, last, earlier))
      .map((gap) => ({ ...gap, withdrawal, trusted, restore: shared }));
  });
  const spent = [...remembered.roster.invites.values()].flatMap(
    ({ id: key, name, endedBy = 0 }): Dispute[] => {
      const [subject, withdrawal] = [{ kind: 'member', rights: null } as const, remembered.headAt(endedBy)];
      return endedBy > shared
        ? [{ key, name: name ?? 'an invite', subject, withdrawal, trusted: {}, restore: shared }]
        : [];
    },
  );
  const stillLost = open.filter(({ withdrawal }) => !withdrawal || !team.contains(withdrawal));
  return distinct([...stillLost, ...lost, ...spent]).map((dispute) => {
    const { team: since = parted } = dispute.trusted;
    return {
      ...dispute,
      trusted: { ...dispute.trusted, team: since.number < shared ? since : parted },
      restore: shared,
    };
  });
}

/** A join rests on its ticket, and on whoever issued that. */
function isInDispute(team: TeamChain, { body }: Entry<TeamBody>, open: Dispute[]): boolean {
  const signers = [body.author, team.roster.invites.get(body.author)?.issuer ?? body.author];
  const need = body.kind === 'recovery' ? isActive : isAdmin;
  return open.some((dispute) => signers.some((signer) => denies(team, dispute, signer, need)));
}

/** Whatever a disputed entry hands out is in dispute too. */
function handedOut(team: TeamChain, number: number): Dispute[] {
  return [...team.roster.members.values()]
    .flatMap((member) => gaps(member, standingAt(member, number - 1), standingAt(member, number)))
    .map((gap) => ({ ...gap, trusted: { team: team.headAt(number - 1) }, restore: number }));
}

/** A waiver does, and so does the withdrawal repeated, or the member's removal. */
function settles(team: TeamChain, { body }: Entry<TeamBody>, dispute: Dispute): boolean {
  if (body.number <= dispute.restore) return false;
  if (body.kind === 'waive') return body.keys.some((key) => isAbout(team, dispute, key));
  if (body.kind === 'remove') return team.roster.keys.get(dispute.key)?.member.id === body.member;
  const exceedsAt = (number: number): boolean => exceeds(subjectAt(team, dispute, number), dispute);
  return exceedsAt(body.number - 1) && !exceedsAt(body.number);
}

/** Release 0.1.0 disputed keys, and named arbiters. Where it disputed all of a member's keys, the member is meant. */
function upgraded(team: TeamChain, dispute: Dispute, all: readonly Dispute[]): Dispute {
  if (!('arbiters' in dispute)) return dispute;
  const { key, name, subject, trusted, restore } = dispute;
  const keys = subjectAt(team, dispute, restore)?.keys ?? [];
  const isMember = subject.kind === 'member' && keys.every((one) => all.some((other) => other.key === one));
  return { key, name, subject: isMember ? { ...subject, lost: 'rights' } : subject, trusted, restore };
}

/**
 * Takes the disputes through the team entries that they have not met. An entry by a party to one settles nothing.
 * After a parting, no entry settles anything up to `restore`: it may have been signed, and held back, long ago.
 */
export function settle(
  team: TeamChain,
  disputes: readonly Dispute[],
  { from, restore = 0 }: { from?: number; restore?: number } = {},
): { open: Dispute[]; believed: Entry<TeamBody>[] } {
  let open = disputes.map((dispute) => upgraded(team, dispute, disputes));
  const believed: Entry<TeamBody>[] = [];
  const start = Math.min(from ?? Infinity, ...disputes.map((dispute) => dispute.restore));
  for (const entry of team.entriesAfter(start)) {
    const { number } = entry.body;
    if (isInDispute(team, entry, open)) open = distinct([...open, ...handedOut(team, number)]);
    else {
      believed.push(entry);
      if (number > restore) open = open.filter((dispute) => !settles(team, entry, dispute));
    }
  }
  return { open: open.map((dispute) => ({ ...dispute, restore: team.head.number })), believed };
}
