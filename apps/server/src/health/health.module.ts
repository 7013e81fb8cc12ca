import { Module } from '@nestjs/common';
import { AuditModule } from '../audit/index.ts';
import { ChainsModule } from '../chains/index.ts';
import { RestoreModule } from '../restore/index.ts';
import { HealthController } from './health.controller.ts';

@Module({
  imports: [AuditModule, ChainsModule, RestoreModule],
  controllers: [HealthController],
})
export class HealthModule {}
