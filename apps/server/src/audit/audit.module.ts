import { Module } from '@nestjs/common';
import { ChainsModule } from '../chains/index.ts';
import { AuditLog } from './audit-log.ts';
import { AuditReader } from './audit-reader.ts';
import { AuditController } from './audit.controller.ts';
import { AuditRetention } from './retention.ts';

@Module({
  imports: [ChainsModule],
  controllers: [AuditController],
  providers: [AuditLog, AuditReader, AuditRetention],
  exports: [AuditLog, AuditRetention],
})
export class AuditModule {}
