import { Controller, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { Call } from '../chains/index.ts';
import { Serves, Signed } from '../platform/http/route.ts';
import { AuditReader } from './audit-reader.ts';

@Controller()
export class AuditController {
  constructor(@Inject(AuditReader) private readonly reader: AuditReader) {}

  @Serves(routes.readAudit)
  read(@Signed() call: Call<typeof routes.readAudit>): Promise<ReplyOf<typeof routes.readAudit>> {
    return this.reader.read(call);
  }
}
