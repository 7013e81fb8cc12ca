import { dataKeyOf, type Identity, openLink, unwrapUnverifiedKey, wiping, wrapKey } from '@sealpost/crypto';
import { SealpostError } from '@sealpost/protocol';
import { type AddressedWrap, routes } from '@sealpost/protocol/routes';
import { mayRead, type Recipient, type SetChain, TrustError, type Version } from '@sealpost/trust';
import { badWrap, isDataKeyOf, type SignedVersion } from '../../../sealed/opening.ts';
import { versionsAfter } from '../../lookup.ts';
import type { MemberSession } from '../../session.ts';

export function signedVersion({ team, chain, version, content }: Version): SignedVersion {
  return { team, set: chain, version, content };
}

function isHistoryKeyOf(version: Version, historyKey: Buffer | undefined): historyKey is Buffer {
  const signed = signedVersion(version);
  if (historyKey && wiping(dataKeyOf(historyKey, signed), (dataKey) => isDataKeyOf(signed, dataKey)))
    return true;
  historyKey?.fill(0);
  return false;
}

/** The caller owes zeroing the key. */
export function unwrapHistoryKey(identity: Identity, version: Version, wrap: string): Buffer {
  const historyKey = unwrapUnverifiedKey(wrap, signedVersion(version), identity);
  if (isHistoryKeyOf(version, historyKey)) return historyKey;
  throw badWrap(signedVersion(version));
}

/** `target`, and the versions whose links lead down to it, oldest first. */
function versionsReaching(set: SetChain, target: Version): Version[] {
  const reaching = new Map([[target.version, target]]);
  for (const version of versionsAfter(set, target.version)) {
    if (version.link && reaching.has(version.link.version)) reaching.set(version.version, version);
  }
  return [...reaching.values()];
}

/**
 * The versions whose wraps are worth asking for, to open `target`. The newest comes first, since a writer can mend
 * its wrap. Against a bad link, there follow the oldest that was wrapped for `self`, the one that was current when
 * `self` came, and `target` itself.
 */
export function keyVersionsFor(set: SetChain, target: Version, self: string): Version[] {
  const reaching = versionsReaching(set, target);
  const { roster } = set.team;
  const own = reaching.findIndex(({ teamHead }) => mayRead(roster.rightsOf(self, teamHead.number), set.name));
  return [...new Set([reaching.at(-1), reaching[own], reaching[own - 1], target])].filter(
    (one) => one !== undefined,
  );
}

function badLink(set: SetChain, { version, author, link }: Version): SealpostError {
  const writer = set.team.roster.keys.get(author)?.member.name ?? author;
  return new SealpostError(
    'bad_wrap',
    `version ${version} of ${set.name}, by ${writer}, has a bad link to version ${link?.version ?? ''}`,
    `the versions before it open only for those who held their keys: ask one of them to pull it`,
  );
}

/** Turns the history key of `from` into that of `target`, which its links reach. It zeroes the key that it is given. */
export function followLinks(set: SetChain, historyKey: Buffer, from: Version, target: Version): Buffer {
  let [key, later] = [historyKey, from];
  while (later.version > target.version) {
    const { link } = later;
    const signed = signedVersion(later);
    const earlier = set.version(link?.version ?? 0);
    const earlierKey = wiping(key, (spent) => (link ? openLink(spent, signed, link) : undefined));
    if (!earlier || !isHistoryKeyOf(earlier, earlierKey)) throw badLink(set, later);
    [key, later] = [earlierKey, earlier];
  }
  return key;
}

/** Names those who were there when the version was written, and so hold its key. */
export function keyPending(set: SetChain, version: Version): SealpostError {
  const { roster } = set.team;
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
