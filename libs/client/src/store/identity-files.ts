import { generatePrivateKeys, isPrivateKeys, type PrivateKeys, type TeamAnchor } from '@sealpost/crypto';
import { type Guard, is, SealpostError } from '@sealpost/protocol';
import { isHash, isHead } from '@sealpost/trust';
import type { StoredAddress } from '../transport/address.ts';
import { type Home, type HomeFile, IDENTITY_NAME } from './home.ts';

const ADDRESS = { url: is.string, pin: is.nullable(isHash), ca: is.optional(is.string) };
const time = is.integer(0);

export const isAnchor: Guard<TeamAnchor> = is.having({
  server: is.having({
    ...ADDRESS,
    since: is.optional(time),
    next: is.optional(is.having({ notice: is.string, time, restUntil: is.optional(time) })),
    previous: is.optional(is.having(ADDRESS)),
  }),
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
  name: IDENTITY_NAME,
  isValid: is.having({ name: is.string, ticket: isHash, anchor: isAnchor, keys: isPrivateKeys }),
  remedy: 'restore it from a copy, or move the folder away and join the team again',
};

/** A member's identity or a machine's. Its other fields are written back as they were read. */
const ANCHORED_FILE: HomeFile<{ anchor: TeamAnchor }> = {
  ...IDENTITY_FILE,
  isValid: is.having({ anchor: isAnchor }),
};

/** Undefined where the home no longer says: a running process then goes on with the address that it has. */
export function readAddress(home: Home, team: string): StoredAddress | undefined {
  try {
    const anchor = home.readPrivate(ANCHORED_FILE)?.anchor;
    return anchor?.team === team ? anchor.server : undefined;
  } catch {
    return undefined;
  }
}

export async function changeAddress(
  home: Home,
  team: string,
  change: (stored: StoredAddress) => StoredAddress,
): Promise<StoredAddress> {
  const path = home.pathOf(ANCHORED_FILE);
  const { anchor } = await home.update(ANCHORED_FILE, (stored) => {
    if (stored?.anchor.team !== team)
      throw new SealpostError('wrong_team', `${path} now belongs to another team`, 'run the command again');
    return { ...stored, anchor: { ...stored.anchor, server: change(stored.anchor.server) } };
  });
  return anchor.server;
}

const PENDING_FILE: HomeFile<{ ticket: string; keys: PrivateKeys }> = {
  name: 'pending.json',
  isValid: is.having({ ticket: isHash, keys: isPrivateKeys }),
  remedy: 'delete it, and use a new token',
};

/** The keys to join with. They are on disk before they are sent, so a join whose reply was lost can be repeated. */
export async function pendingKeys(home: Home, ticket: string): Promise<PrivateKeys> {
  await home.prepareForKeys();
  const earlier = home.readPrivate(PENDING_FILE);
  if (earlier?.ticket === ticket) return earlier.keys;
  const fresh = { ticket, keys: await generatePrivateKeys() };
  return (await home.update(PENDING_FILE, (stored) => (stored?.ticket === ticket ? stored : fresh))).keys;
}

export function forgetPendingKeys(home: Home): void {
  home.remove(PENDING_FILE);
}
