import { Inject, Injectable } from '@nestjs/common';
import { Chains } from '../chains/index.ts';
import type { Transaction } from '../platform/database/database.ts';
import { auditEvent, AuditLog } from './audit-log.ts';

const SERVER = { kind: 'server', id: null, name: null, address: '' };
/** Pushes wait meanwhile, and a transaction's time is limited, so years of rows go in several turns. */
const ROWS_AT_ONCE = 200_000n;

@Injectable()
export class AuditRetention {
  constructor(
    @Inject(Chains) private readonly chains: Chains,
    @Inject(AuditLog) private readonly audit: AuditLog,
  ) {}

  /** Drops the start of the log, and chains on a row that names the last one dropped: verifying goes on from there. */
  async dropOlderThan(days: number): Promise<void> {
    const time = Date.now() - days * 86_400_000;
    while (await this.chains.whileLocked((_, transaction) => this.dropSome(transaction, time)));
  }

  /** True if there may be more. */
  private async dropSome(transaction: Transaction, time: number): Promise<boolean> {
    const { auditRow } = transaction;
    const { _min, _max } = await auditRow.aggregate({ _min: { id: true }, _max: { id: true } });
    if (_min.id === null || _max.id === null) return false;
    // The newest row always stays, since the next one is chained to it.
    const bound = _max.id < _min.id + ROWS_AT_ONCE ? _max.id : _min.id + ROWS_AT_ONCE;
    const firstKept = await auditRow.findFirst({
      where: { id: { lt: bound }, time: { gte: time } },
      orderBy: { id: 'asc' },
    });
    const last = await auditRow.findUnique({ where: { id: (firstKept?.id ?? bound) - 1n } });
    if (!last) return false;
    await auditRow.deleteMany({ where: { id: { lte: last.id } } });
    await this.audit.recordWithin(transaction, [
      auditEvent(SERVER, 'AUDIT_PRUNED', { detail: `through ${last.id} ${last.hash}` }),
    ]);
    return !firstKept && bound < _max.id;
  }
}
