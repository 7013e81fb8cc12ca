import type { ServerAddress } from '@sealpost/crypto';
import { SealpostError } from '@sealpost/protocol';
import { TrustError } from '@sealpost/trust';
import { type MoveNotice, verifyMoveNotice } from '@sealpost/trust/moves';
import { isSameAddress, movedTo, type StoredAddress } from '../transport/address.ts';
import type { KnownTeam, Locator, Traveller } from '../transport/locator.ts';
import { askWhereabouts, withAuthority, withClientAt } from './probing.ts';

const TRY_MS = 3000;
/** An address that swallows packets must not slow every start, so after a slow failure it is left alone for a while. */
const SLOW_MS = 2000;
const REST_MS = 5 * 60_000;

function verified(locator: Locator, text: string, { team, disputes }: KnownTeam): MoveNotice | undefined {
  try {
    return verifyMoveNotice(text, team, disputes);
  } catch (error) {
    if (!(error instanceof SealpostError) || error instanceof TrustError) throw error;
    locator.refuse(text, error.message);
    return undefined;
  }
}

/** Stores a notice that verifies, since the old server may be gone by the time that the new one answers. */
export async function keepNotice(locator: Locator, text: string): Promise<void> {
  const notice = verified(locator, text, locator.traveller.recall());
  if (!notice) return;
  // A portable key has no date of arrival, so only its head shows that a notice is older than it.
  if (notice.teamHead.number < locator.traveller.anchor.teamHead.number)
    return locator.refuse(text, 'the notice is older than this key');
  const { time, from, to } = notice;
  await locator.change((stored) => {
    if (!isSameAddress(stored, from) || time <= Math.max(stored.since ?? 0, stored.next?.time ?? 0))
      return stored;
    // One that names the present address cancels every earlier one, seen here or not.
    return isSameAddress(from, to)
      ? movedTo(stored, stored, time)
      : { ...stored, next: { notice: text, time } };
  });
}

/** A notice does not say who vouches for its host, so it must not be a way to get a private authority dropped. */
export async function addressToTry(to: ServerAddress, before: StoredAddress): Promise<StoredAddress> {
  const address = await withAuthority(to, before.ca, TRY_MS);
  const isSameHost = to.pin === null && new URL(to.url).hostname === new URL(before.url).hostname;
  return isSameHost && to.url.startsWith('https:') ? { ...address, ca: address.ca ?? before.ca } : address;
}

async function visit(traveller: Traveller, address: StoredAddress, inOutage: boolean): Promise<KnownTeam> {
  const { anchor, signer } = traveller;
  return withClientAt(
    address,
    { team: anchor.team, signer },
    async (client) => {
      if ((await askWhereabouts(client, anchor.team)).restorePending && !inOutage)
        throw new SealpostError('restore_pending', 'its restore awaits an admin', '');
      client.patience = { retryMs: 0, timeoutMs: 10 * TRY_MS };
      return traveller.verifyAt(client);
    },
    TRY_MS,
  );
}

/** Moves only once the new address serves this team, with nothing older than is remembered. True if it did. */
export async function followNotice(locator: Locator, text: string, inOutage: boolean): Promise<boolean> {
  const { traveller, address: before } = locator;
  // Another process may have stored a newer address or notice meanwhile, and that one stands.
  const settle = (change: (stored: StoredAddress) => StoredAddress): Promise<void> =>
    locator.change((stored) => (stored.next?.notice === text ? change(stored) : stored));
  const drop = async (): Promise<false> => {
    await settle((stored) => movedTo(stored, stored, 0));
    return false;
  };
  const notice = verified(locator, text, traveller.recall());
  if (!notice) return drop();
  const started = Date.now();
  let to: StoredAddress, there: KnownTeam;
  try {
    to = await addressToTry(notice.to, before);
    there = await visit(traveller, to, inOutage);
  } catch (error) {
    if (!(error instanceof SealpostError)) throw error;
    if (locator.awaited !== text)
      traveller.tell?.(`the server is moving to ${notice.to.url}, which is not ready: ${error.message}`);
    locator.awaited = text;
    if (Date.now() - started > SLOW_MS)
      await settle((stored) => ({
        ...stored,
        next: { notice: text, time: notice.time, restUntil: Date.now() + REST_MS },
      }));
    return false;
  }
  if (!verified(locator, text, there)) return drop();
  await settle((stored) => movedTo(stored, to, notice.time));
  if (isSameAddress(before, locator.address)) return false;
  const { url, pin } = locator.address;
  const lasting = traveller.home ? '' : '; this portable key cannot remember that, so replace it';
  traveller.tell?.(`the server has moved to ${url}${pin ? `, with pin ${pin}` : ''}${lasting}`);
  return true;
}
