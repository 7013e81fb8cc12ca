import { encodeJoinToken, newTicket } from '@sealpost/crypto';
import { checkName, SealpostError } from '@sealpost/protocol';
import {
  headsConcerned,
  isAdmin,
  type ListingDraft,
  type Member,
  type Rights,
  type TeamView,
} from '@sealpost/trust';
import { findReferenced, type Reference } from './lookup.ts';
import type { Batch, MemberSession } from './session.ts';

export interface IssuedInvite {
  id: string;
  token: string;
  expiresAt: number;
}

export function checkIsAdmin(view: TeamView): void {
  if (!isAdmin(view.rights))
    throw new SealpostError('not_permitted', 'only an admin may do this', 'ask an admin');
}

export function findMember(view: TeamView, reference: Reference): Member {
  const members = [...view.team.roster.members.values()].filter((member) => member.status !== 'removed');
  return findReferenced(members, reference, { what: 'member', listCommand: 'sealpost admin user list' });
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

export function createInvite(
  session: MemberSession,
  { name, rights, lifetimeMs }: { name: string | null; rights: Rights; lifetimeMs: number },
): Promise<IssuedInvite> {
  return session.commit((view, batch) => {
    checkIsAdmin(view);
    if (name !== null && view.team.roster.memberNamed(checkName('member name', name))) {
      throw new SealpostError('name_taken', `the team has a member named ${name}`, 'choose another name');
    }
    const ticket = newTicket();
    const now = Date.now();
    const expires = now + lifetimeMs;
    writeListing(
      session,
      view,
      batch,
      { kind: 'invite', ticket: ticket.publicKey, expires, name, ...rights },
      now,
    );
    const token = encodeJoinToken('spi_', { ...session.anchorAt(view), seed: ticket.seed });
    return { id: ticket.id, token, expiresAt: expires };
  });
}

export function removeMember(session: MemberSession, reference: Reference): Promise<Member> {
  return session.commit((view, batch) => {
    checkIsAdmin(view);
    const member = findMember(view, reference);
    writeListing(session, view, batch, { kind: 'remove', member: member.id });
    return member;
  });
}
