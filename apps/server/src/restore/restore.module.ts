import { Module } from '@nestjs/common';
import { AuditModule } from '../audit/index.ts';
import { ChainsModule } from '../chains/index.ts';
import { RestoreController } from './restore.controller.ts';
import { RestoreService } from './restore.service.ts';
import { Standstill } from './standstill.ts';

@Module({
  imports: [AuditModule, ChainsModule],
  controllers: [RestoreController],
  providers: [RestoreService, Standstill],
  exports: [Standstill],
})
export class RestoreModule {}
