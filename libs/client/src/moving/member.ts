import type { ServerAddress } from '@sealpost/crypto';
import { EMPTY_HEAD, hasCode, type Head } from '@sealpost/protocol';
import { routes } from '@sealpost/protocol/routes';
import { rememberedHeads } from '@sealpost/trust';
import { writeMoveNotice } from '@sealpost/trust/moves';
import { checkIsAdmin } from '../member/people/people.ts';
import type { MemberSession } from '../member/session.ts';
import { changeAddress } from '../store/identity-files.ts';
import { MEMBER_MEMORY_FILE, NEW_MEMBER_MEMORY } from '../store/memory-files.ts';
import {
  effectiveAddress,
  isSameAddress,
  movedTo,
  overridingUrl,
  type StoredAddress,
} from '../transport/address.ts';
import { callRoute } from '../transport/api.ts';
import { UnreachableError } from '../transport/errors.ts';
import {
  type Asker,
  checkHoldsTeam,
  identifyHost,
  parseAddress,
  PROBE_MS,
  verifiedChainAt,
  withClientAt,
} from './probing.ts';
import { describeFinding, type Destination, relocate, type Relocated } from './relocating.ts';

export { relocationNotes } from './relocating.ts';

export interface Announced {
  previousServer: string;
  server: string;
  pin: string | null;
  expiresAt: number;
  /** `waiting` until the new address answers. A notice that names the present address has `cancelled` an earlier one. */
  state: 'moved' | 'waiting' | 'cancelled';
  /** Why the new address does not answer yet. */
  obstacle: string | null;
  restorePending: boolean;
}

function askerOf({ home, anchor, identity }: MemberSession): Asker {
  const heads = { ...rememberedHeads(home.read(MEMBER_MEMORY_FILE) ?? NEW_MEMBER_MEMORY), team: EMPTY_HEAD };
  return {
    team: anchor.team,
    signer: identity,
    wholeChain: async (client) => (await callRoute(client, routes.catchUp, { heads })).chains.team,
  };
}

export function relocateMember(session: MemberSession, destination: Destination): Promise<Relocated> {
  return relocate(session.home, session.anchor, askerOf(session), destination);
}

/** The server that the fleet still uses. An admin may have gone ahead to `to`, to accept the restore there. */
async function findOldServer(
  session: MemberSession,
  to: ServerAddress,
): Promise<{ from: StoredAddress; teamHead: Head; isLeft: boolean }> {
  const { url, pin, previous } = session.address;
  const wentAhead = to.url === url && (to.pin ?? pin) === pin;
  if (previous && previous.url !== url && (wentAhead || overridingUrl() === previous.url)) {
    const asker = askerOf(session);
    try {
      const { head } = await withClientAt(
        previous,
        asker,
        (client) => verifiedChainAt(client, asker),
        PROBE_MS,
      );
      return { from: previous, teamHead: head, isLeft: true };
    } catch (error) {
      // With the old server gone, the same address without a pin can only mean that the pin is to go.
      if (!(error instanceof UnreachableError) || to.pin === pin) throw error;
    }
  }
  const view = await session.catchUp([]);
  checkIsAdmin(view);
  return { from: session.address, teamHead: view.team.head, isLeft: false };
}

/** What answers at `wanted` now. A server that is to be restarted there cannot answer yet. */
async function inspect(
  session: MemberSession,
  from: StoredAddress,
  wanted: ServerAddress,
  approve: Destination['approve'],
): Promise<{ to: StoredAddress; obstacle: string | null; restorePending: boolean }> {
  const isInPlace = wanted.url === from.url;
  try {
    const to = wanted.pin === null ? await identifyHost(wanted.url, session.address.ca) : wanted;
    if (wanted.pin === null && to.pin !== null) {
      if (isInPlace && to.pin === from.pin)
        return { to: wanted, obstacle: 'it still has its own TLS key', restorePending: false };
      if (![from.pin, session.address.pin].includes(to.pin)) await approve(describeFinding(to, from));
    }
    return { to, obstacle: null, ...(await checkHoldsTeam(to, askerOf(session))) };
  } catch (error) {
    if (!(error instanceof UnreachableError) || (hasCode(error, 'wrong_tls_key') && !isInPlace)) throw error;
    return { to: wanted, obstacle: error.message, restorePending: false };
  }
}

/** Leaves a signed notice on the old server. This home goes to the new address at once if it answers, else later. */
export async function announceMove(
  session: MemberSession,
  { url, pin, approve }: Destination,
  lifetimeMs: number,
): Promise<Announced> {
  const wanted = parseAddress(url, pin);
  const { from, teamHead, isLeft } = await findOldServer(session, wanted);
  const { to, obstacle, restorePending } = await inspect(session, from, wanted, approve);
  const { team } = session.anchor;
  const time = Date.now();
  const expires = time + lifetimeMs;
  const notice = writeMoveNotice(session.identity, { team, from, to, teamHead, time, expires });
  await withClientAt(isLeft ? from : effectiveAddress(from), askerOf(session), (client) =>
    callRoute(client, routes.announceMove, { notice }),
  );
  await changeAddress(session.home, team, (stored) => {
    if (obstacle === null) return movedTo(stored, to, time);
    return isLeft ? stored : { ...stored, next: { notice, time } };
  });
  const state = obstacle !== null ? 'waiting' : isSameAddress(from, to) ? 'cancelled' : 'moved';
  return {
    previousServer: from.url,
    server: to.url,
    pin: to.pin,
    expiresAt: expires,
    state,
    obstacle,
    restorePending,
  };
}
