import { Inject, Injectable } from '@nestjs/common';
import { auditDigest } from '@sealpost/crypto/public';
import type { AuditAction, AuditEvent } from '@sealpost/protocol';
import { coalesce } from '../database/coalesce.ts';
import { Database, type Transaction } from '../database/database.ts';

interface Actor {
  kind: string;
  id: string | null;
  name: string | null;
  address: string;
}

export type AuditFacts = Partial<Pick<AuditEvent, 'outcome' | 'set' | 'version' | 'detail'>>;

export function auditEvent(actor: Actor, action: AuditAction, facts: AuditFacts = {}): AuditEvent {
  const { outcome = 'allowed', set = null, version = null, detail = null } = facts;
  const { kind: actorKind, id: actorId, name: actorName, address } = actor;
  return { time: Date.now(), action, outcome, actorKind, actorId, actorName, address, set, version, detail };
}

function asArgument(events: readonly AuditEvent[]): string {
  return JSON.stringify(events.map((event) => ({ ...event, digest: auditDigest(event) })));
}

@Injectable()
export class AuditLog {
  /** Resolves once the rows are committed. Requests that arrive together share one commit. */
  readonly record = coalesce(async (batches: AuditEvent[][]) => {
    await this.database.pool.query({
      name: 'audit',
      text: 'SELECT append_audit($1)',
      values: [asArgument(batches.flat())],
    });
  });

  constructor(@Inject(Database) private readonly database: Database) {}

  /** Commits with the change that it describes. Call it last: it holds the log's lock until then. */
  async recordWithin(transaction: Transaction, events: readonly AuditEvent[]): Promise<void> {
    await transaction.$executeRaw`SELECT append_audit(${asArgument(events)}::text::json)`;
  }
}
