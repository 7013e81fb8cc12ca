import { generatePrivateKeys, isPrivateKeys, type PrivateKeys, type TeamAnchor } from '@sealpost/crypto';
import { type Guard, is } from '@sealpost/protocol';
import { isHash, isHead } from '@sealpost/trust';
import type { Home, HomeFile } from './home.ts';

export const isAnchor: Guard<TeamAnchor> = is.having({
  server: is.having({ url: is.string, pin: is.nullable(isHash) }),
  team: isHash,
  teamHead: isHead,
  fleetHead: isHead,
});

export function anchorOf({ server, team, teamHead, fleetHead }: TeamAnchor): TeamAnchor {
  return { server, team, teamHead, fleetHead };
}

/** A machine's. A member's keys may be locked: see keys/member-identity.ts. */
export interface StoredIdentity {
  name: string;
  /** The id of the ticket that it joined with. */
  ticket: string;
  anchor: TeamAnchor;
  keys: PrivateKeys;
}

export const IDENTITY_FILE: HomeFile<StoredIdentity> = {
  name: 'identity.json',
  isValid: is.having({ name: is.string, ticket: isHash, anchor: isAnchor, keys: isPrivateKeys }),
  remedy: 'restore it from a copy, or move the folder away and join the team again',
};

const PENDING_FILE: HomeFile<{ ticket: string; keys: PrivateKeys }> = {
  name: 'pending.json',
  isValid: is.having({ ticket: isHash, keys: isPrivateKeys }),
  remedy: 'delete it, and use a new token',
};

/** The keys to join with. They are on disk before they are sent, so a join whose reply was lost can be repeated. */
export async function pendingKeys(home: Home, ticket: string): Promise<PrivateKeys> {
  home.prepare();
  const earlier = home.readPrivate(PENDING_FILE);
  if (earlier?.ticket === ticket) return earlier.keys;
  const fresh = { ticket, keys: await generatePrivateKeys() };
  return (await home.update(PENDING_FILE, (stored) => (stored?.ticket === ticket ? stored : fresh))).keys;
}

export function forgetPendingKeys(home: Home): void {
  home.remove(PENDING_FILE);
}
