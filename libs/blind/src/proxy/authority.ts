import { generateKeyPair, randomBytes } from 'node:crypto';
import { isIP } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import { promisify } from 'node:util';
import forge from 'node-forge';

const DAY_MS = 86_400_000;

interface KeyPair {
  pem: string;
  privateKey: forge.pki.rsa.PrivateKey;
}

async function newKeyPair(): Promise<KeyPair> {
  const { privateKey } = await promisify(generateKeyPair)('rsa', { modulusLength: 2048 });
  const pem = privateKey.export({ format: 'pem', type: 'pkcs1' }).toString();
  return { pem, privateKey: forge.pki.privateKeyFromPem(pem) };
}

/** Strict clients, such as newer Python, want a positive serial, key identifiers and stated key usage. */
function certify(
  name: string,
  { privateKey }: KeyPair,
  extensions: object[],
  issuer?: { keys: KeyPair; certificate: forge.pki.Certificate },
): forge.pki.Certificate {
  const certificate = forge.pki.createCertificate();
  certificate.publicKey = forge.pki.setRsaPublicKey(privateKey.n, privateKey.e);
  certificate.serialNumber = `01${randomBytes(15).toString('hex')}`;
  certificate.validity.notBefore = new Date(Date.now() - DAY_MS);
  certificate.validity.notAfter = new Date(Date.now() + 365 * DAY_MS);
  certificate.setSubject([{ name: 'commonName', value: name }]);
  const signer = issuer?.certificate ?? certificate;
  certificate.setIssuer(signer.subject.attributes);
  const keyIdentifier = signer.generateSubjectKeyIdentifier().getBytes();
  certificate.setExtensions([
    ...extensions,
    { name: 'subjectKeyIdentifier' },
    { name: 'authorityKeyIdentifier', keyIdentifier },
  ]);
  certificate.sign(issuer?.keys.privateKey ?? privateKey, forge.md.sha256.create());
  return certificate;
}

/** An authority for one run. It signs one certificate for the bound hosts, and its key is then dropped. */
export async function newAuthority(
  hosts: readonly string[],
): Promise<{ certificate: string; context: SecureContext }> {
  const [keys, leafKeys] = await Promise.all([newKeyPair(), newKeyPair()]);
  const root = certify(`Sealpost run ${randomBytes(6).toString('hex')}`, keys, [
    { name: 'basicConstraints', cA: true, pathLenConstraint: 0, critical: true },
    { name: 'keyUsage', keyCertSign: true, cRLSign: true, critical: true },
  ]);
  const altNames = hosts.map((host) => (isIP(host) ? { type: 7, ip: host } : { type: 2, value: host }));
  const uses = [
    { name: 'keyUsage', digitalSignature: true, keyEncipherment: true, critical: true },
    { name: 'extKeyUsage', serverAuth: true },
  ];
  const leaf = certify('Sealpost proxy', leafKeys, [{ name: 'subjectAltName', altNames }, ...uses], {
    keys,
    certificate: root,
  });
  const context = createSecureContext({ key: leafKeys.pem, cert: forge.pki.certificateToPem(leaf) });
  return { certificate: forge.pki.certificateToPem(root), context };
}
