import { isRefusalCode, printable, REFUSALS, SealpostError } from '@sealpost/protocol';

/** The server did not answer, or could not serve just now. Trying again may help. */
export class UnreachableError extends SealpostError<'unreachable'> {
  constructor(origin: string, reason: string, options?: ErrorOptions) {
    const hint = /CERT|SIGNATURE|ISSUER/.test(reason)
      ? "check the server's certificate; name a private authority's in SEALPOST_CA_FILE"
      : 'check that the server runs and that this address reaches it (SEALPOST_SERVER sets another)';
    super('unreachable', `cannot reach ${origin}: ${reason}`, hint, options);
  }
}

/** The server said no. */
export class RefusedError extends SealpostError {
  constructor(code: string, message: string, hint?: string) {
    const known = isRefusalCode(code);
    const nextStep = hint ?? (known ? REFUSALS[code].hint : 'upgrade Sealpost on this computer');
    super(known ? code : 'refused', `the server refused: ${printable(message.slice(0, 300))}`, nextStep);
  }
}

export function badReply(path: string): SealpostError {
  const hint = 'check that the client and the server are up to date';
  return new SealpostError('bad_reply', `the server's reply to ${path} is malformed`, hint);
}
