import { Inject, Injectable } from '@nestjs/common';
import { REFUSALS } from '@sealpost/protocol';
import { auditEvent, AuditLog } from '../audit/index.ts';
import { InProcessStore } from '../platform/ephemeral/in-process.ts';
import type { EphemeralStore } from '../platform/ephemeral/store.ts';
import { Refusal } from '../platform/http/refusal.ts';
import { addressOf, type ServerRequest } from '../platform/http/route.ts';
import { EPHEMERAL_STORE } from '../platform/injection.ts';

const FAILURES_BEFORE_LOCKOUT = 20;

/**
 * Audits denials, and locks out an address that keeps failing. Only failures pass through here, so a
 * lockout never stops a valid signature: it keeps a flood out of the audit log.
 */
@Injectable()
export class Denials {
  /** Counts while Redis cannot, so that denials are still audited and a flood is still kept out. */
  private readonly ownCounts = new InProcessStore();

  constructor(
    @Inject(AuditLog) private readonly audit: AuditLog,
    @Inject(EPHEMERAL_STORE) private readonly store: EphemeralStore,
  ) {}

  /** Returns the refusal to send. */
  async record(request: ServerRequest, refusal: Refusal): Promise<Refusal> {
    const turnedAway = [401, 403].includes(REFUSALS[refusal.code].status) || refusal.code === 'other_team';
    if (!turnedAway && !refusal.attempted) return refusal;
    const actor = request.caller ?? { kind: 'unknown', id: null, name: null, address: addressOf(request) };
    // A key that signed is counted by itself, so that strangers at its address cannot hide its denials.
    const failures = turnedAway ? await this.count(request.caller?.id ?? addressOf(request)) : 0;
    if (failures <= FAILURES_BEFORE_LOCKOUT) {
      const { action = 'REQUEST_DENIED', set } = refusal.attempted ?? {};
      const detail = `${request.method} ${request.routeOptions.url ?? ''}: ${refusal.code}`;
      await this.audit.record([auditEvent(actor, action, { outcome: 'denied', set, detail })]);
      return refusal;
    }
    if (failures === FAILURES_BEFORE_LOCKOUT + 1) {
      await this.audit.record([auditEvent(actor, 'ADDRESS_LOCKED_OUT', { outcome: 'denied' })]);
    }
    if (refusal.code !== 'unauthenticated') return refusal;
    return new Refusal('locked_out', 'too many requests from this address were not signed by a known key');
  }

  private count(who: string): Promise<number> {
    return this.store.countFailure(who).catch(() => this.ownCounts.countFailure(who));
  }
}
