import { decodeJoinToken, loadIdentity, ticketFromSeed } from '@sealpost/crypto';
import { sendJoin } from '../people/joining.ts';
import { ownMember } from '../lookup.ts';
import type { MemberSession } from '../session.ts';
import { shareKeys } from '../secrets/sharing.ts';
import { resetKey, type WithdrawalOptions } from '../people/withdrawing.ts';
import { pendingKeys } from '../../store/identity-files.ts';
import { type Protection, saveMemberIdentity } from './member-identity.ts';

const TICKET_MS = 15 * 60_000;

/**
 * For an admin who works with the recovery key: retires the lost laptop's key, and puts a new one in this home.
 * The recovery key stays valid throughout, so an interrupted attempt can simply be repeated.
 */
export async function resetOwnKey(
  session: MemberSession,
  passphrase?: string,
  options?: WithdrawalOptions,
): Promise<{ fingerprint: string; protection: Protection }> {
  const { id, name } = ownMember(await session.catchUp([]));
  const token = decodeJoinToken('spi_', (await resetKey(session, { id }, TICKET_MS, options)).token);
  const keys = await pendingKeys(session.home, ticketFromSeed(token.seed).id);
  const identity = loadIdentity(keys);
  await sendJoin({ ...token, server: session.address }, identity, name);
  await shareKeys(session);
  const protection = await saveMemberIdentity(
    session.home,
    { name, anchor: session.anchor, keys },
    passphrase,
  );
  return { fingerprint: identity.id, protection };
}
