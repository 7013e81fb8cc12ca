import { isPrivateKeys, loadIdentity, type PrivateKeys, type TeamAnchor } from '@sealpost/crypto';
import { is, parseJson, SealpostError } from '@sealpost/protocol';
import { isHash } from '@sealpost/trust';
import type { Home, HomeFile } from '../../store/home.ts';
import { forgetPendingKeys, IDENTITY_FILE, isAnchor } from '../../store/identity-files.ts';
import {
  forgetInKeychain,
  isKeychainBox,
  type KeychainBox,
  openWithKeychain,
  sealWithKeychain,
} from './keychain-box.ts';
import {
  isPassphraseBox,
  openWithPassphrase,
  type PassphraseBox,
  sealWithPassphrase,
} from './passphrase-box.ts';

export type Protection = 'file' | 'keychain' | 'passphrase';

export interface MemberIdentity {
  name: string;
  fingerprint: string;
  anchor: TeamAnchor;
  keys: PrivateKeys | KeychainBox | PassphraseBox;
}

/** Asks the person, and is called only when a passphrase is needed. */
export type AskPassphrase = () => Promise<string>;

const isKeys = (keys: unknown): keys is MemberIdentity['keys'] =>
  isPrivateKeys(keys) || isKeychainBox(keys) || isPassphraseBox(keys);

const MEMBER_IDENTITY_FILE: HomeFile<MemberIdentity> = {
  ...IDENTITY_FILE,
  isValid: is.having({ name: is.string, fingerprint: isHash, anchor: isAnchor, keys: isKeys }),
};

export function findMemberIdentity(home: Home): MemberIdentity | undefined {
  return home.readPrivate(MEMBER_IDENTITY_FILE);
}

export function readMemberIdentity(home: Home): MemberIdentity {
  const stored = findMemberIdentity(home);
  if (stored) return stored;
  const hint = 'run the "sealpost init" line that the server printed, or "sealpost register" with an invite';
  throw new SealpostError('no_identity', `you are in no team yet: ${home.folder} holds no identity`, hint);
}

export function protectionOf({ keys }: MemberIdentity): Protection {
  return 'protection' in keys ? keys.protection : 'file';
}

export async function unlockKeys({ keys }: MemberIdentity, ask: AskPassphrase): Promise<PrivateKeys> {
  if (!('protection' in keys)) return keys;
  const text =
    keys.protection === 'keychain'
      ? await openWithKeychain(keys)
      : await openWithPassphrase(await ask(), keys, 'your identity');
  const opened = parseJson(text);
  if (isPrivateKeys(opened)) return opened;
  throw new SealpostError('identity_damaged', "the identity's keys are damaged", IDENTITY_FILE.remedy);
}

/** Writes the identity under the passphrase, or else under the keychain where there is one. */
export async function saveMemberIdentity(
  home: Home,
  { name, anchor, keys }: { name: string; anchor: TeamAnchor; keys: PrivateKeys },
  passphrase?: string,
): Promise<Protection> {
  const earlier = findMemberIdentity(home)?.keys;
  const text = JSON.stringify(keys);
  const box =
    passphrase === undefined ? await sealWithKeychain(text) : await sealWithPassphrase(passphrase, text);
  home.write(MEMBER_IDENTITY_FILE, { name, fingerprint: loadIdentity(keys).id, anchor, keys: box ?? keys });
  forgetPendingKeys(home);
  if (isKeychainBox(earlier)) await forgetInKeychain(earlier);
  return box?.protection ?? 'file';
}
