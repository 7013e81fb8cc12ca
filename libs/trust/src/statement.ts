import {
  type PublicKeys,
  isPublicKeys,
  isSignedBy,
  type Signer,
  signText,
  ticketId,
  unverifiedPayload,
} from '@sealpost/crypto/public';
import { is } from '@sealpost/protocol';
import { isCanonical, readSignedJson } from './entry.ts';
import { FORMAT, isHash } from './entry-shapes.ts';
import { TrustError } from './errors.ts';

/** What new keys are meant for: a ticket's id or, for a recovery key, a member's. */
export interface Claim {
  team: string;
  for: string;
}

type KeyHolder = Signer & { publicKeys: PublicKeys };

const isStatement = is.exactly({ format: is.oneOf(FORMAT), team: isHash, for: isHash, keys: isPublicKeys });

/** New keys sign for themselves, so that nobody can bring someone else's keys into the team. */
export function writeKeyStatement(identity: KeyHolder, claim: Claim): string {
  const statement = { format: FORMAT, team: claim.team, for: claim.for, keys: identity.publicKeys };
  return signText(identity, 'key-statement', JSON.stringify(statement));
}

export function verifyKeyStatement(text: string, claim: Claim, seenBefore: boolean): PublicKeys {
  const fields = readSignedJson(text);
  if (!isStatement(fields) || !isCanonical(text, fields)) {
    throw new TrustError('malformed_entry', 'a statement of keys is malformed');
  }
  const signed = seenBefore || isSignedBy(fields.keys.ed25519, 'key-statement', text);
  if (!signed || fields.team !== claim.team || fields.for !== claim.for) {
    throw new TrustError('forged_keys', 'a statement of keys was not made by those keys for this purpose');
  }
  return fields.keys;
}

/** A machine's join: its key statement, signed once more by the ticket. */
export function writeEnrolment(identity: KeyHolder, ticket: Signer, team: string): string {
  return signText(ticket, 'enrolment', writeKeyStatement(identity, { team, for: ticket.id }));
}

export function verifyEnrolment(
  text: string,
  machine: { name: string; ticket: string },
  team: string,
  seenBefore = false,
): PublicKeys {
  if (!seenBefore && !isSignedBy(machine.ticket, 'enrolment', text)) {
    throw new TrustError(
      'forged_keys',
      `the keys offered for machine ${machine.name} are not signed by its token`,
    );
  }
  return verifyKeyStatement(
    unverifiedPayload(text) ?? '',
    { team, for: ticketId(machine.ticket) },
    seenBefore,
  );
}
