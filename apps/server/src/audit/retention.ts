import { Inject, Injectable } from '@nestjs/common';
import { Ledger } from '../ledger/ledger.ts';
import { auditEvent, AuditLog } from './audit-log.ts';

const SERVER = { kind: 'server', id: null, name: null, address: '' };

@Injectable()
export class AuditRetention {
  constructor(
    @Inject(Ledger) private readonly ledger: Ledger,
    @Inject(AuditLog) private readonly audit: AuditLog,
  ) {}

  /** Drops the start of the log, and chains on a row that names the last one dropped: verifying goes on from there. */
  dropOlderThan(days: number): Promise<void> {
    return this.ledger.whileLocked(async (_, transaction) => {
      const { auditRow } = transaction;
      const firstKept = await auditRow.findFirst({
        where: { time: { gte: Date.now() - days * 86_400_000 } },
        orderBy: { id: 'asc' },
      });
      // The newest row always stays, since the next one is chained to it.
      const bound = firstKept ?? (await auditRow.findFirst({ orderBy: { id: 'desc' } }));
      const last = bound && (await auditRow.findUnique({ where: { id: bound.id - 1n } }));
      if (!last) return;
      await auditRow.deleteMany({ where: { id: { lte: last.id } } });
      await this.audit.recordWithin(transaction, [
        auditEvent(SERVER, 'AUDIT_PRUNED', { detail: `through ${last.id} ${last.hash}` }),
      ]);
    });
  }
}
