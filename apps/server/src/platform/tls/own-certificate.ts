import { createHash, createPublicKey, generateKeyPairSync, randomBytes } from 'node:crypto';
import forge from 'node-forge';
import type { Database } from '../database/database.ts';

const DAY_MS = 86_400_000;
export const KEY_SETTING = 'tls_key';

export function newKey(): string {
  return generateKeyPairSync('rsa', { modulusLength: 3072 })
    .privateKey.export({ format: 'pem', type: 'pkcs8' })
    .toString();
}

/** The key lives in the database, so that every replica, and a server restored elsewhere, has the pinned one. */
export async function ownKey({ prisma }: Database): Promise<string> {
  const where = { name: KEY_SETTING };
  if (!(await prisma.setting.findUnique({ where }))) {
    await prisma.setting.createMany({ data: [{ ...where, value: newKey() }], skipDuplicates: true });
  }
  return (await prisma.setting.findUniqueOrThrow({ where })).value;
}

export function pinOf(key: string): string {
  return createHash('sha256')
    .update(createPublicKey(key).export({ format: 'der', type: 'spki' }))
    .digest('hex');
}

/** Clients check the key alone, so a new certificate for the same key keeps every pin. */
export function certify(key: string): string {
  const privateKey = forge.pki.privateKeyFromPem(key);
  const certificate = forge.pki.createCertificate();
  const name = [{ name: 'commonName', value: 'sealpost' }];
  certificate.publicKey = forge.pki.setRsaPublicKey(privateKey.n, privateKey.e);
  certificate.serialNumber = `01${randomBytes(15).toString('hex')}`;
  certificate.validity.notBefore = new Date(Date.now() - DAY_MS);
  certificate.validity.notAfter = new Date(Date.now() + 90 * DAY_MS);
  certificate.setSubject(name);
  certificate.setIssuer(name);
  certificate.sign(privateKey, forge.md.sha256.create());
  return forge.pki.certificateToPem(certificate);
}
