import { createHash, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { connect, isIP, type Socket } from 'node:net';
import { SealpostError, systemCode } from '@sealpost/protocol';
import { endpointOf } from './address.ts';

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

/** Node ignores SSL_CERT_FILE. Other programs' settings only add authorities, and one that is unreadable adds none. */
function widenedAuthorities(): string[] | undefined {
  const { SSL_CERT_FILE, NODE_EXTRA_CA_CERTS } = process.env;
  if (!SSL_CERT_FILE) return undefined;
  const added = [SSL_CERT_FILE, NODE_EXTRA_CA_CERTS].flatMap((path) => {
    try {
      return path ? [readFileSync(path, 'utf8')] : [];
    } catch {
      return [];
    }
  });
  const tls = process.getBuiltinModule('node:tls');
  const usual = (tls as Partial<typeof tls>).getCACertificates?.() ?? tls.rootCertificates;
  return [...usual, ...added];
}

/**
 * Calls `ready` only once the peer has passed every check, so that not a byte is sent before. Over a proxy's
 * `tunnel` the checks are the same.
 */
export function openSocket(url: URL, pin: string | null, ready: () => void, tunnel?: Socket): Socket {
  const { host, port } = endpointOf(url);
  if (url.protocol === 'http:') return connect({ host, port, noDelay: true }, ready);
  const socket = process.getBuiltinModule('node:tls').connect({
    host,
    port,
    socket: tunnel,
    servername: isIP(host) ? undefined : host,
    // A pin takes the place of certificate authorities and host names.
    rejectUnauthorized: pin === null,
    ca: privateAuthority() ?? (pin === null ? widenedAuthorities() : undefined),
  });
  return socket.setNoDelay().once('secureConnect', () => {
    if (pin === null || keyHash(socket.getPeerCertificate().raw) === pin) ready();
    else {
      const hint = tunnel
        ? `something else is answering in the server's place; if the proxy opens TLS, exempt ${host} from that`
        : "check the server's address; something else is answering in its place";
      socket.destroy(
        new SealpostError('wrong_tls_key', `${url.host} does not hold the pinned TLS key`, hint),
      );
    }
  });
}
