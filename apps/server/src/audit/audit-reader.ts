import { Inject, Injectable } from '@nestjs/common';
import { isSetChain } from '@sealpost/protocol';
import type { ReplyOf, routes } from '@sealpost/protocol/routes';
import { isAdmin, mayRead } from '@sealpost/trust';
import { Database } from '../database/database.ts';
import type { Call } from '../http/route.ts';

@Injectable()
export class AuditReader {
  constructor(@Inject(Database) private readonly database: Database) {}

  async read({
    caller,
    body,
    snapshot,
  }: Call<typeof routes.readAudit>): Promise<ReplyOf<typeof routes.readAudit>> {
    const { action, actor, set, outcome, since, until, before, after, limit } = body;
    const rights = snapshot.rightsOf(caller.id);
    // Every member may ask where the log starts, so as to refuse rows from before that.
    const visible =
      isAdmin(rights) || action === 'AUDIT_PRUNED'
        ? undefined
        : Object.keys(snapshot.heads).filter((chain) => isSetChain(chain) && mayRead(rights, chain));
    const rows = await this.database.prisma.auditRow.findMany({
      where: {
        action,
        // As below, so that no edit can hide a row from the filter and leave it the same to a check.
        outcome: outcome === 'denied' ? { not: 'allowed' } : outcome,
        set: { equals: set, in: visible },
        // Compared as a list, because Prisma's caseless `equals` would take "_" in a name for a wildcard.
        actorName: actor === undefined ? undefined : { in: [actor], mode: 'insensitive' },
        time: { gte: since, lt: until },
        id: { gt: after, lt: before },
      },
      orderBy: { id: after === undefined ? 'desc' : 'asc' },
      take: limit,
    });
    return {
      rows: rows.map((row) => ({
        ...row,
        id: Number(row.id),
        time: Number(row.time),
        outcome: row.outcome === 'allowed' ? 'allowed' : 'denied',
      })),
    };
  }
}
