import { fingerprintOf } from '@sealpost/crypto/public';
import { LIMITS } from '@sealpost/protocol';
import { checkSignature, demand, describeEntry, type Entry } from './entry.ts';
import type { TeamBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';
import { isActive, isAdmin, mayWriteChain, type Need, type Rights } from './rights.ts';
import type { Member, MemberKey, Roster } from './roster.ts';
import { verifyKeyStatement } from './statement.ts';

type Of<Kind extends TeamBody['kind']> = Extract<TeamBody, { kind: Kind }>;

/** Checks that a member's key signed the entry, and had what `need` asks at team entry `at`. */
export function checkAuthor(roster: Roster, entry: Entry, need: Need, at = Infinity): MemberKey {
  const key = roster.keys.get(entry.body.author);
  if (!key)
    throw new TrustError('unknown_author', `${describeEntry(entry)} is by a key that is not in the team`);
  checkSignature(entry, key.publicKeys.ed25519);
  if (!need(roster.rightsOf(key.fingerprint, at))) {
    throw new TrustError(
      'not_allowed',
      `${describeEntry(entry)} is by ${key.member.name}, who had no right to write it`,
    );
  }
  return key;
}

export function checkLifetime(entry: Entry, expires: number, longest: number): void {
  const lifetime = expires - entry.body.time;
  demand(lifetime > 0 && lifetime <= longest, entry, 'gives its ticket a lifetime that is not allowed');
}

function rightsIn(entry: Entry, { role, access }: Rights): Rights {
  demand(role !== 'admin' || access.length === 0, entry, 'gives patterns to an admin');
  return { role, access };
}

function subjectOf(roster: Roster, entry: Entry, id: string): Member {
  const member = roster.members.get(id);
  demand(member && member.status !== 'removed', entry, 'names no member of the team');
  return member;
}

function found(roster: Roster, entry: Entry, body: Of<'founding'>): Member {
  demand(body.author === fingerprintOf(body.keys), entry, 'is not by the founder');
  checkSignature(entry, body.keys.ed25519);
  return roster.addMember(entry, body.name, { role: 'admin', access: [] }, body.keys);
}

function join(roster: Roster, entry: Entry, body: Of<'join'>): Member {
  const invite = roster.invites.get(body.author);
  if (!invite)
    throw new TrustError('unknown_author', `${describeEntry(entry)} is by a ticket that no admin issued`);
  checkSignature(entry, invite.ticket);
  demand(invite.status === 'open', entry, `uses an invite that was ${invite.status}`);
  demand(
    invite.name === null || invite.name === body.name,
    entry,
    'takes another name than its invite fixes',
  );
  const keys = verifyKeyStatement(body.statement, { team: body.team, for: invite.id }, entry.seenBefore);
  invite.status = 'used';
  invite.endedBy = body.number;
  if (invite.member) invite.member.key = roster.addKey(entry, invite.member, keys);
  else invite.member = roster.addMember(entry, body.name, invite.rights, keys);
  return invite.member;
}

function setRecoveryKey(roster: Roster, entry: Entry, body: Of<'recovery'>): Member {
  const { member } = checkAuthor(roster, entry, isActive);
  // A listed head binds every client, so a developer may list only what they could write anyway.
  const listsOwn = Object.keys(body.heads).every((chain) => mayWriteChain(member.rights, chain));
  demand(listsOwn, entry, 'lists a chain that its author may not write');
  const keys = verifyKeyStatement(body.statement, { team: body.team, for: member.id }, entry.seenBefore);
  member.recoveryKey = roster.addKey(entry, member, keys);
  return member;
}

function changeMember(roster: Roster, entry: Entry, body: Extract<TeamBody, { member: string }>): Member {
  const member = subjectOf(roster, entry, body.member);
  switch (body.kind) {
    case 'access':
      member.rights = rightsIn(entry, body);
      break;
    case 'suspend':
      demand(member.status === 'active', entry, 'suspends a member who is not active');
      member.status = 'suspended';
      break;
    case 'resume':
      demand(member.status === 'suspended', entry, 'resumes a member who is not suspended');
      member.status = 'active';
      break;
    case 'reset':
      checkLifetime(entry, body.expires, LIMITS.longestInviteMs);
      member.key = null;
      if (!body.keepRecovery) member.recoveryKey = null;
      roster.cancelInvites(entry, (invite) => invite.member === member);
      roster.addInvite(entry, {
        ticket: body.ticket,
        expires: body.expires,
        name: member.name,
        rights: member.rights,
        member,
      });
      break;
    case 'remove':
      member.status = 'removed';
      roster.cancelInvites(entry, (invite) => invite.member === member);
      break;
  }
  return member;
}

/** Returns the member whose rights or keys the entry changed, if any. */
function apply(roster: Roster, entry: Entry<TeamBody>): Member | undefined {
  const { body } = entry;
  if (body.kind === 'founding') return found(roster, entry, body);
  if (body.kind === 'join') return join(roster, entry, body);
  if (body.kind === 'recovery') return setRecoveryKey(roster, entry, body);
  checkAuthor(roster, entry, isAdmin);
  if ('member' in body) return changeMember(roster, entry, body);
  if (body.kind === 'invite') {
    const { ticket, expires, name } = body;
    checkLifetime(entry, expires, LIMITS.longestInviteMs);
    roster.addInvite(entry, { ticket, expires, name, rights: rightsIn(entry, body), member: null });
  } else if (body.kind === 'cancel') {
    demand(roster.invites.get(body.invite)?.status === 'open', entry, 'cancels no open invite');
    roster.cancelInvites(entry, (invite) => invite.id === body.invite);
  } else if (body.kind === 'restore') {
    // A restored database has forgotten which tickets were spent or cancelled since.
    roster.cancelInvites(entry, () => true);
  }
  return undefined;
}

export function applyTeamEntry(roster: Roster, entry: Entry<TeamBody>): void {
  demand((entry.body.kind === 'founding') === (entry.body.number === 1), entry, 'is out of place');
  const member = apply(roster, entry);
  if (member) roster.record(entry, member);
}
