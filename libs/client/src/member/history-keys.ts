import { dataKeyOf, type Identity, openLink, unwrapUnverifiedKey, wiping, wrapKey } from '@sealpost/crypto';
import { SealpostError } from '@sealpost/protocol';
import { type AddressedWrap, routes } from '@sealpost/protocol/routes';
import { mayRead, type Recipient, type SetChain, TrustError, type Version } from '@sealpost/trust';
import { badWrap, isDataKeyOf, type SignedVersion } from '../sealed/opening.ts';
import type { MemberSession } from './session.ts';

export function signedVersion({ team, chain, version, content }: Version): SignedVersion {
  return { team, set: chain, version, content };
}

function checked(historyKey: Buffer | undefined, version: Version): Buffer {
  const signed = signedVersion(version);
  if (historyKey && wiping(dataKeyOf(historyKey, signed), (dataKey) => isDataKeyOf(signed, dataKey)))
    return historyKey;
  historyKey?.fill(0);
  throw badWrap(signed);
}

/** The caller owes zeroing the key. */
export function unwrapHistoryKey(identity: Identity, version: Version, wrap: string): Buffer {
  return checked(unwrapUnverifiedKey(wrap, signedVersion(version), identity), version);
}

/** The versions whose links lead down to `target`: the newest first, `target` itself last. */
export function pathDownTo(set: SetChain, target: Version): Version[] {
  const reaching = new Map([[target.version, target]]);
  for (const version of set.versions.values()) {
    if (version.link && reaching.has(version.link.version)) reaching.set(version.version, version);
  }
  const path: Version[] = [];
  for (
    let step = [...reaching.values()].at(-1);
    step;
    step = step.link ? reaching.get(step.link.version) : undefined
  ) {
    path.push(step);
  }
  return path;
}

/** Turns the history key of a path's first version into that of its last. It zeroes the key that it is given. */
export function followLinks(historyKey: Buffer, path: readonly Version[]): Buffer {
  return path.slice(1).reduce((key, earlier, index) => {
    const later = path[index];
    return checked(
      wiping(key, () => (later?.link ? openLink(key, signedVersion(later), later.link) : undefined)),
      earlier,
    );
  }, historyKey);
}

/** Names those who were there when the version was written, and so hold its key. */
export function keyPending(set: SetChain, version: Version): SealpostError {
  const { roster } = set.fleet.team;
  const holders = roster
    .keysWith((rights) => mayRead(rights, set.name))
    .filter((key) => mayRead(roster.rightsOf(key.fingerprint, version.teamHead.number), set.name));
  const names =
    [...new Set(holders.map((key) => key.member.name))].join(' or ') || 'a member who can read it';
  const message = `nobody has handed you the key to version ${version.version} of ${set.name} yet`;
  const hint =
    version === set.current ? `ask ${names} to run "sealpost sync"` : `ask ${names} to roll back to it`;
  return new SealpostError('key_pending', message, hint);
}

/** The current version's history key, without its ciphertext. The caller owes zeroing it. */
export async function fetchHistoryKey(
  session: MemberSession,
  set: SetChain,
  current: Version,
): Promise<Buffer> {
  const [offered] = (await session.call(routes.readWraps, { sets: [set.name] })).sets;
  if (offered?.version !== current.version) throw new TrustError('stale_head', `${set.name} keeps changing`);
  if (offered.wrap === null) throw keyPending(set, current);
  return unwrapHistoryKey(session.identity, current, offered.wrap);
}

/** Members get the history key; machines only the data key, which opens no earlier version. */
export function wrapFor(
  recipients: readonly Recipient[],
  historyKey: Buffer,
  version: Version,
): AddressedWrap[] {
  const id = signedVersion(version);
  return wiping(dataKeyOf(historyKey, id), (dataKey) =>
    recipients.map(({ kind, fingerprint, publicKeys }) => ({
      set: id.set,
      version: id.version,
      recipient: fingerprint,
      wrap: wrapKey(kind === 'member' ? historyKey : dataKey, id, publicKeys),
    })),
  );
}
