import {
  commitmentTo,
  digest,
  type Identity,
  openJson,
  unwrapUnverifiedKey,
  type VersionId,
  wiping,
} from '@sealpost/crypto';
import { hasCode, SealpostError, type SetContent, setFlags } from '@sealpost/protocol';
import { type SealedContent, TrustError } from '@sealpost/trust';
import { decodeContent, isNewerContent } from './content.ts';
import { openFacts } from './facts.ts';

/** A version whose entry has been verified. */
export interface SignedVersion extends VersionId {
  content: SealedContent;
}

export function isDataKeyOf(version: SignedVersion, dataKey: Buffer): boolean {
  return commitmentTo(dataKey, version) === version.content.commitment;
}

export function badWrap({ set, version }: VersionId): SealpostError {
  const message = `the key offered for version ${version} of ${set} is not the one that its author signed for`;
  return new SealpostError(
    'bad_wrap',
    message,
    `a writer of the set can mend it: sealpost sync --replace ${setFlags(set)}`,
  );
}

/** Whether the failure lies in one version, as its writer made it or its key was handed on, and leaves the rest in order. */
export function isFaultOfVersion(error: unknown): error is SealpostError {
  const codes = ['key_pending', 'bad_wrap', 'bad_content', 'wrong_ciphertext', 'not_found', 'upgrade_needed'];
  return hasCode(error, ...codes);
}

export function checkCiphertext(version: SignedVersion, base64Url: string): Buffer {
  const ciphertext = Buffer.from(base64Url, 'base64url');
  if (digest('ciphertext', ciphertext) === version.content.hash) return ciphertext;
  const message = `the ciphertext offered for version ${version.version} of ${version.set} is not the one that was signed`;
  throw new TrustError('wrong_ciphertext', message);
}

/** The caller has checked both the ciphertext and the key against the entry, so a failure here is the writer's. */
export function openContent(version: SignedVersion, dataKey: Buffer, ciphertext: Buffer): SetContent {
  const json = openJson(dataKey, version, ciphertext);
  const content = json === undefined ? undefined : decodeContent(json);
  if (content) return openFacts(content, version, dataKey);
  if (json !== undefined && isNewerContent(json)) {
    const message = `upgrade needed: a newer release wrote version ${version.version} of ${version.set}`;
    throw new SealpostError('upgrade_needed', message, 'upgrade Sealpost on this computer');
  }
  const hint = `replace it: sealpost secrets push --force ${setFlags(version.set)}`;
  throw new SealpostError(
    'bad_content',
    `version ${version.version} of ${version.set} was sealed wrongly`,
    hint,
  );
}

/** A machine's wrap holds the data key itself. */
export function openAsMachine(
  identity: Identity,
  version: SignedVersion,
  sealed: string,
  wrap: string | null,
): SetContent {
  const ciphertext = checkCiphertext(version, sealed);
  if (wrap === null) {
    const message = `version ${version.version} of ${version.set} has no key for this machine yet`;
    throw new SealpostError('key_pending', message, 'a member who can read the set must run "sealpost sync"');
  }
  const dataKey = unwrapUnverifiedKey(wrap, version, identity);
  if (!dataKey) throw badWrap(version);
  return wiping(dataKey, () => {
    if (!isDataKeyOf(version, dataKey)) throw badWrap(version);
    return openContent(version, dataKey, ciphertext);
  });
}
