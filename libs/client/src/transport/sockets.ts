import { createHash, type X509Certificate } from 'node:crypto';
import { connect, isIP, type Socket } from 'node:net';
import { endpointOf } from './address.ts';
import { authorities } from './authorities.ts';
import { WrongKeyError } from './errors.ts';
import { failure } from './reply-reader.ts';

interface Way {
  tunnel?: Socket | undefined;
  /** A remembered private authority. */
  ca?: string | undefined;
  withSystemStore?: boolean;
}

function keyHash(certificate: X509Certificate): string {
  const key = certificate.publicKey.export({ format: 'der', type: 'spki' });
  return createHash('sha256').update(key).digest('hex');
}

/**
 * Calls `ready` only once the peer has passed every check, so that not a byte is sent before. Over a proxy's
 * `tunnel` the checks are the same.
 */
export function openSocket(
  url: URL,
  pin: string | null,
  ready: () => void,
  { tunnel, ca, withSystemStore = true }: Way = {},
): Socket {
  const { host, port } = endpointOf(url);
  if (url.protocol === 'http:') return connect({ host, port, noDelay: true }, ready);
  const socket = process.getBuiltinModule('node:tls').connect({
    host,
    port,
    socket: tunnel,
    servername: isIP(host) ? undefined : host,
    // A pin takes the place of certificate authorities and host names.
    rejectUnauthorized: pin === null,
    // An empty list spares a start the wait for Node's own authorities to load.
    ca: pin === null ? authorities(ca, withSystemStore) : [],
  });
  return socket.setNoDelay().once('secureConnect', () => {
    if (pin === null) return ready();
    const certificate = socket.getPeerX509Certificate();
    if (!certificate) return void socket.destroy(failure('it shows no certificate'));
    const found = keyHash(certificate);
    if (found === pin) ready();
    else socket.destroy(new WrongKeyError(url, found, tunnel !== undefined));
  });
}
