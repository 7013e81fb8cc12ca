import { isRefusalCode, printable, type RefusalCode, REFUSALS, SealpostError } from '@sealpost/protocol';
import { isCertificateFault } from './authorities.ts';

interface Outage extends ErrorOptions {
  /** The next step, where it is not the usual one. */
  hint?: string;
  /** Asking again would get the same answer. */
  isLasting?: boolean;
  /** How long the answer asked to be left alone. */
  retryAfterMs?: number | undefined;
  /** For a request that is known to have been stopped on its way: its own code, and `reason` as the whole message. */
  stoppedAs?: string;
}

/**
 * The server gave no judgement: it did not answer, could not serve just now, or something answered in its place.
 * Only under the code `unreachable` may the request have been carried out.
 */
export class UnreachableError extends SealpostError {
  readonly isLasting: boolean;
  readonly retryAfterMs: number | undefined;

  constructor(origin: string, reason: string, outage: Outage = {}) {
    const usualHint = isCertificateFault(outage.cause)
      ? 'check the server\'s certificate; name a private authority\'s in SEALPOST_CA_FILE, or store a new key with "relocate"'
      : 'check that the server runs and that this address reaches it ("relocate" stores another, and SEALPOST_SERVER tries one)';
    const { stoppedAs, hint = usualHint } = outage;
    super(stoppedAs ?? 'unreachable', stoppedAs ? reason : `cannot reach ${origin}: ${reason}`, hint, outage);
    this.isLasting = outage.isLasting ?? false;
    this.retryAfterMs = outage.retryAfterMs;
  }
}

/** The server answered, and said why it cannot serve. */
export class UnavailableError extends UnreachableError {
  readonly because: RefusalCode;

  constructor(origin: string, because: RefusalCode, cause: string) {
    const said = printable(cause.slice(0, 300));
    const reason = because === 'unavailable' ? `it answers with HTTP status 503: ${said}` : said;
    super(origin, reason, { hint: REFUSALS[because].hint });
    this.because = because;
  }
}

/** Something answered in the server's place, or the server has a new key. Nothing was sent. */
export class WrongKeyError extends UnreachableError {
  /** The pin of the key that answered. */
  readonly found: string;

  constructor(url: URL, found: string, isTunnelled: boolean) {
    const proxy = isTunnelled ? `; if the proxy opens TLS, exempt ${url.hostname} from that` : '';
    super(url.origin, `${url.host} does not hold the pinned TLS key`, {
      stoppedAs: 'wrong_tls_key',
      hint: `if an admin confirms a new key or certificate, store it with "relocate"; otherwise something else is answering in the server's place${proxy}`,
      isLasting: true,
    });
    this.found = found;
  }
}

/** Refusals that say nothing of the caller's access. */
export const NO_JUDGEMENT = ['restore_pending', 'locked_out'];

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
