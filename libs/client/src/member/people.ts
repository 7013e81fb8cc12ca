import { encodeJoinToken, newTicket, type Ticket } from '@sealpost/crypto';
import { SealpostError } from '@sealpost/protocol';
import {
  type AccessRule,
  headsConcerned,
  isAdmin,
  type ListingDraft,
  type Member,
  type Rights,
  type Role,
  type TeamView,
} from '@sealpost/trust';
import { findReferenced, type Reference } from './lookup.ts';
import type { Batch, MemberSession } from './session.ts';

export interface IssuedInvite {
  id: string;
  token: string;
  expiresAt: number;
}

export interface MemberSummary {
  id: string;
  name: string;
  role: Role;
  access: AccessRule[];
  /** `reset` is a member whose key was reset, and who has not registered again. */
  status: 'active' | 'deactivated' | 'reset';
  fingerprint: string | null;
  hasRecoveryKey: boolean;
  joinedAt: number;
}

export function checkIsAdmin(view: TeamView): void {
  if (!isAdmin(view.rights))
    throw new SealpostError('not_permitted', 'only an admin may do this', 'ask an admin');
}

function currentMembers(view: TeamView): Member[] {
  return [...view.team.roster.members.values()].filter((member) => member.status !== 'removed');
}

export function findMember(view: TeamView, reference: Reference): Member {
  return findReferenced(currentMembers(view), reference, {
    what: 'member',
    listCommand: 'sealpost admin user list',
  });
}

export function summarizeMember({
  id,
  name,
  rights,
  status,
  key,
  recoveryKey,
  joinedAt,
}: Member): MemberSummary {
  const state = status !== 'active' ? 'deactivated' : key === null ? 'reset' : 'active';
  return {
    id,
    name,
    ...rights,
    status: state,
    fingerprint: key,
    hasRecoveryKey: recoveryKey !== null,
    joinedAt,
  };
}

export function listMembers(view: TeamView): MemberSummary[] {
  return currentMembers(view).map(summarizeMember);
}

/** Writes a team entry with the heads that it must list. */
export function writeListing(
  session: MemberSession,
  view: TeamView,
  batch: Batch,
  draft: ListingDraft,
  time = Date.now(),
): void {
  const heads = headsConcerned(view.team, view.self, draft, view.heads());
  batch.entries.push(view.team.write(session.identity, { ...draft, heads }, time));
}

/** Writes the entry that `draft` makes for a new ticket, and returns the ticket's token. */
export function issueInvite(
  session: MemberSession,
  view: TeamView,
  batch: Batch,
  {
    lifetimeMs,
    draft,
  }: {
    lifetimeMs: number;
    draft: (ticket: { ticket: Ticket['publicKey']; expires: number }) => ListingDraft;
  },
): IssuedInvite {
  const [ticket, now] = [newTicket(), Date.now()];
  const expires = now + lifetimeMs;
  writeListing(session, view, batch, draft({ ticket: ticket.publicKey, expires }), now);
  return {
    id: ticket.id,
    token: encodeJoinToken('spi_', { ...session.anchorAt(view), seed: ticket.seed }),
    expiresAt: expires,
  };
}

function changeMember<T>(
  session: MemberSession,
  reference: Reference,
  change: (member: Member, view: TeamView, batch: Batch) => T,
): Promise<T> {
  return session.commit((view, batch) => {
    checkIsAdmin(view);
    return change(findMember(view, reference), view, batch);
  });
}

function checkOtherAdminRemains(view: TeamView, member: Member): void {
  if (view.team.roster.keysWith(isAdmin).some((key) => key.member !== member)) return;
  const hint = 'make another admin first: sealpost admin invite create --role admin';
  throw new SealpostError(
    'last_admin',
    `${member.name} is the only active admin, and a team needs one`,
    hint,
  );
}

export function setAccess(session: MemberSession, reference: Reference, rights: Rights): Promise<Member> {
  return changeMember(session, reference, (member, view, batch) => {
    if (!isAdmin(rights)) checkOtherAdminRemains(view, member);
    const same =
      JSON.stringify([member.rights.role, member.rights.access]) ===
      JSON.stringify([rights.role, rights.access]);
    if (!same) writeListing(session, view, batch, { kind: 'access', member: member.id, ...rights });
    return member;
  });
}

export function setActive(session: MemberSession, reference: Reference, active: boolean): Promise<Member> {
  return changeMember(session, reference, (member, view, batch) => {
    if (active === (member.status === 'active')) return member;
    if (active) batch.entries.push(view.team.write(session.identity, { kind: 'resume', member: member.id }));
    else {
      checkOtherAdminRemains(view, member);
      writeListing(session, view, batch, { kind: 'suspend', member: member.id });
    }
    return member;
  });
}

export function removeMember(session: MemberSession, reference: Reference): Promise<Member> {
  return changeMember(session, reference, (member, view, batch) => {
    checkOtherAdminRemains(view, member);
    writeListing(session, view, batch, { kind: 'remove', member: member.id });
    return member;
  });
}

/** Retires a member's key. Their recovery key goes too, since a thief may have replaced it, unless it is the one asking. */
export function resetKey(
  session: MemberSession,
  reference: Reference,
  lifetimeMs: number,
): Promise<IssuedInvite> {
  return changeMember(session, reference, (member, view, batch) => {
    if (member.key === view.self) {
      const hint = 'ask another admin, or log in with your recovery key first';
      throw new SealpostError(
        'not_permitted',
        'a key cannot reset itself: its invite would die with it',
        hint,
      );
    }
    const keepRecovery = member.recoveryKey === view.self;
    return issueInvite(session, view, batch, {
      lifetimeMs,
      draft: (ticket) => ({ kind: 'reset', member: member.id, ...ticket, keepRecovery }),
    });
  });
}
