import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

/** Makes NAME.pem and NAME.key in `folder`: an authority, or with `issuer` a certificate for loopback. */
export function issueCertificate(
  folder: string,
  name: string,
  issuer?: string,
): { cert: string; key: string } {
  const [cert, key] = [join(folder, `${name}.pem`), join(folder, `${name}.key`)];
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name}`.split(' ');
  const signing = issuer
    ? [
        '-CA',
        join(folder, `${issuer}.pem`),
        '-CAkey',
        join(folder, `${issuer}.key`),
        '-addext',
        'subjectAltName=IP:127.0.0.1,DNS:localhost',
      ]
    : [];
  execFileSync('openssl', [...request, '-keyout', key, '-out', cert, ...signing], { stdio: 'ignore' });
  return { cert, key };
}
