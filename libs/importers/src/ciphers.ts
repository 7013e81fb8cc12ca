import { isUtf8 } from 'node:buffer';
import {
  createDecipheriv,
  createECDH,
  createHash,
  createHmac,
  ECDH,
  getCipherInfo,
  hkdfSync,
  pbkdf2Sync,
  timingSafeEqual,
} from 'node:crypto';
import { UsageError } from '@sealpost/protocol';

// Other tools' formats, opened with node:crypto. Each gives undefined for a wrong passphrase or key.

function attempt(open: () => Buffer): Buffer | undefined {
  try {
    return open();
  } catch {
    return undefined;
  }
}

/** OpenSSL's own derivation, from before it had PBKDF2. */
function bytesToKey(hash: string, passphrase: string, salt: Buffer, length: number): Buffer {
  let [key, block] = [Buffer.alloc(0), Buffer.alloc(0)];
  while (key.length < length) {
    block = createHash(hash).update(block).update(passphrase).update(salt).digest();
    key = Buffer.concat([key, block]);
  }
  return key.subarray(0, length);
}

/** The file names neither cipher nor derivation and has no MAC, so the usual ones are tried until text comes out. */
export function openOpenssl(
  file: Buffer,
  passphrase: string,
  options: { cipher?: string; iter?: number },
): Buffer | undefined {
  const { cipher = 'aes-256-cbc', iter = 10_000 } = options;
  const { keyLength, ivLength = 0 } = getCipherInfo(cipher) ?? {};
  if (!keyLength)
    throw new UsageError(
      '--cipher names no cipher',
      'give the one that "openssl enc" had, such as aes-128-cbc',
    );
  const [salt, length] = [file.subarray(8, 16), keyLength + ivLength];
  const keys = [
    ...['sha256', 'sha512'].map((hash) => pbkdf2Sync(passphrase, salt, iter, length, hash)),
    ...['sha256', 'md5'].map((hash) => bytesToKey(hash, passphrase, salt, length)),
  ];
  return keys
    .map((key) =>
      attempt(() => {
        const decipher = createDecipheriv(cipher, key.subarray(0, keyLength), key.subarray(keyLength));
        return Buffer.concat([decipher.update(file.subarray(16)), decipher.final()]);
      }),
    )
    .find((plain) => plain && (isUtf8(plain) || plain.toString('hex', 0, 2) === 'fffe'));
}

export function openAnsibleVault(text: string, passphrase: string): Buffer | undefined {
  const body = Buffer.from(text.replace(/^.*|\s/g, ''), 'hex').toString();
  const [salt = Buffer.alloc(0), mac, sealed] = body.split('\n').map((part) => Buffer.from(part, 'hex'));
  const keys = pbkdf2Sync(passphrase, salt, 10_000, 80, 'sha256');
  if (
    !sealed ||
    mac?.length !== 32 ||
    !timingSafeEqual(mac, createHmac('sha256', keys.subarray(32, 64)).update(sealed).digest())
  )
    return undefined;
  const padded = createDecipheriv('aes-256-ctr', keys.subarray(0, 32), keys.subarray(64)).update(sealed);
  return padded.subarray(0, padded.length - (padded.at(-1) ?? 0));
}

/** ECIES on secp256k1, as dotenvx uses it: the sender's point, a 16-byte IV, the tag, the ciphertext. */
export function openDotenvx(base64: string, privateKey: string): Buffer | undefined {
  const sealed = Buffer.from(base64, 'base64');
  const sender = sealed.subarray(0, 65);
  // The key comes from the whole shared point. Node gives only its x, which leaves two to try.
  const tries = [2, 3].map((parity) =>
    attempt(() => {
      const curve = createECDH('secp256k1');
      curve.setPrivateKey(privateKey, 'hex');
      const point = ECDH.convertKey(
        Buffer.concat([Buffer.of(parity), curve.computeSecret(sender)]),
        'secp256k1',
      ) as Buffer;
      const key = Buffer.from(hkdfSync('sha256', Buffer.concat([sender, point]), '', '', 32));
      const decipher = createDecipheriv('aes-256-gcm', key, sealed.subarray(65, 81), {
        authTagLength: 16,
      }).setAuthTag(sealed.subarray(81, 97));
      return Buffer.concat([decipher.update(sealed.subarray(97)), decipher.final()]);
    }),
  );
  return tries.find(Boolean);
}
