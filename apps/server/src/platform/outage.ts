/**
 * Postgres or Redis cannot do its part just now. The message is in our own words, so a stranger may read it.
 * It has no `code`, since Prisma would replace an error that has one with its own.
 */
export class Outage extends Error {
  override readonly name = 'Outage';

  constructor(
    message: string,
    /** What the operator should do. */
    readonly hint: string,
    /** The code that Postgres, Redis or the system gave. */
    readonly reason: string,
  ) {
    super(message);
  }
}

const UNTRUSTED = /CERT|^UNABLE_TO_(VERIFY|GET_ISSUER)|^INVALID_(CA|PURPOSE)$/;

/** Node's codes for a failed connection, in words about `service`. `trust` says how to name an authority. */
export function networkOutage(
  service: string,
  setting: string,
  trust: string,
  code: string,
): Outage | undefined {
  const outage = (what: string, hint = `check that ${service} runs, and the address in ${setting}`): Outage =>
    new Outage(what, hint, code);
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID')
    return outage(`the certificate of ${service} is for another name`, `use that name in ${setting}`);
  if (code === 'CERT_HAS_EXPIRED' || code === 'CERT_NOT_YET_VALID')
    return outage(`the certificate of ${service} is out of date`, "renew it, or set this computer's clock");
  if (code === 'EPROTO' || /^ERR_(SSL|OSSL|TLS)_/.test(code))
    return outage(`TLS with ${service} failed`, `check the port, and the TLS settings of ${setting}`);
  if (UNTRUSTED.test(code)) return outage(`the certificate of ${service} is not trusted`, trust);
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') return outage(`the host name of ${service} is not found`);
  if (code === 'ECONNREFUSED' || code === 'ENOENT') return outage(`${service} takes no connections`);
  if (code === 'ETIMEDOUT') return outage(`${service} does not answer`);
  if (code === 'ECONNRESET' || code === 'EPIPE') return outage(`the connection to ${service} was lost`);
  return /^E[A-Z]+$/.test(code) ? outage(`${service} cannot be reached`) : undefined;
}
