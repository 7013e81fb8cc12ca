import { Inject, Injectable } from '@nestjs/common';
import { auditDigest } from '@sealpost/crypto/public';
import type { AuditAction, AuditEvent } from '@sealpost/protocol';
import pg from 'pg';
import { coalesce } from '../platform/coalesce.ts';
import { Database, type Transaction } from '../platform/database/database.ts';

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

/** Larger than any real delivery's row, so that it is the first not to fit on a full disk. */
const REHEARSED = auditEvent({ kind: 'machine', id: '', name: null, address: '' }, 'SECRET_FETCHED', {
  set: '',
  version: 0,
  detail: '-'.repeat(400),
});

// The inner block is undone, and the outer one still commits, so the write-ahead log is tried as well.
const REHEARSAL = `DO $$ BEGIN
  PERFORM FROM wraps, ciphertexts LIMIT 0;
  PERFORM append_audit(${pg.escapeLiteral(asArgument([REHEARSED]))});
  RAISE SQLSTATE 'SP000';
EXCEPTION WHEN SQLSTATE 'SP000' THEN NULL;
END $$`;

@Injectable()
export class AuditLog {
  /** Resolves once the rows are committed. Requests that arrive together share one commit. */
  readonly record = coalesce(async (batches: AuditEvent[][]) => {
    await this.database.quickly({
      name: 'audit',
      text: 'SELECT append_audit($1)',
      values: [asArgument(batches.flat())],
    });
  });

  constructor(@Inject(Database) private readonly database: Database) {}

  /** Fails if a delivery's row could not be written now. It leaves no row. */
  async rehearse(): Promise<void> {
    await this.database.quickly({ text: REHEARSAL });
  }

  /** Commits with the change that it describes. Call it last: it holds the log's lock until then. */
  async recordWithin(transaction: Transaction, events: readonly AuditEvent[]): Promise<void> {
    await transaction.$executeRaw`SELECT append_audit(${asArgument(events)}::text::json)`;
  }
}
