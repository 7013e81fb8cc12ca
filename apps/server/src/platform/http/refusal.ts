import type { AuditAction, RefusalCode } from '@sealpost/protocol';

/** The server's no. With `attempted`, it is a denial, and goes into the audit log as that action. */
export class Refusal extends Error {
  readonly code: RefusalCode;
  readonly attempted: { action: AuditAction; set?: string } | undefined;

  constructor(code: RefusalCode, message: string, attempted?: Refusal['attempted']) {
    super(message);
    this.code = code;
    this.attempted = attempted;
  }
}

/** The one answer for a set that is missing and for one that is forbidden. */
export function noSuchSet(set: string, action: AuditAction): Refusal {
  return new Refusal('not_found', `the set ${set} does not exist, or is closed to you`, { action, set });
}
