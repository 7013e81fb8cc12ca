import { Inject, Injectable } from '@nestjs/common';
import { isSetChain } from '@sealpost/protocol';
import type { ReplyOf, routes } from '@sealpost/protocol/routes';
import { isAdmin, mayRead } from '@sealpost/trust';
import type { Call } from '../chains/index.ts';
import { Database } from '../platform/database/database.ts';
import { searchAudit } from './search.ts';

@Injectable()
export class AuditReader {
  constructor(@Inject(Database) private readonly database: Database) {}

  async read({
    caller,
    body,
    snapshot,
  }: Call<typeof routes.readAudit>): Promise<ReplyOf<typeof routes.readAudit>> {
    const rights = snapshot.rightsOf(caller.id);
    // Every member may ask where the log starts, so as to refuse rows from before that.
    const visible =
      isAdmin(rights) || body.action === 'AUDIT_PRUNED'
        ? undefined
        : Object.keys(snapshot.heads).filter((chain) => isSetChain(chain) && mayRead(rights, chain));
    const rows = await this.database.using((connection) => searchAudit(connection, { ...body, visible }));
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
