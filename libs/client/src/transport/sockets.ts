import { createHash, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { connect, isIP, type Socket } from 'node:net';
import { SealpostError, systemCode } from '@sealpost/protocol';

function keyHash(certificate: Buffer): string {
  const key = new X509Certificate(certificate).publicKey.export({ format: 'der', type: 'spki' });
  return createHash('sha256').update(key).digest('hex');
}

function privateAuthority(): Buffer | undefined {
  const path = process.env.SEALPOST_CA_FILE;
  try {
    return path ? readFileSync(path) : undefined;
  } catch (cause) {
    const message = `cannot read ${path ?? ''}, which SEALPOST_CA_FILE names: ${systemCode(cause)}`;
    throw new SealpostError('read_failed', message, 'check the path', { cause });
  }
}

/** Calls `ready` only once the peer has passed every check, so that not a byte is sent before. */
export function openSocket(url: URL, pin: string | null, ready: () => void): Socket {
  const host = url.hostname.replace(/^\[|\]$/g, '');
  if (url.protocol === 'http:') return connect({ host, port: Number(url.port || 80), noDelay: true }, ready);
  const socket = process.getBuiltinModule('node:tls').connect({
    host,
    port: Number(url.port || 443),
    servername: isIP(host) ? undefined : host,
    // A pin takes the place of certificate authorities and host names.
    rejectUnauthorized: pin === null,
    ca: privateAuthority(),
  });
  return socket.setNoDelay().once('secureConnect', () => {
    if (pin === null || keyHash(socket.getPeerCertificate().raw) === pin) ready();
    else {
      const hint = "check the server's address; something else is answering in its place";
      socket.destroy(
        new SealpostError('wrong_tls_key', `${url.host} does not hold the pinned TLS key`, hint),
      );
    }
  });
}
