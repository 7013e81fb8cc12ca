import { Module } from '@nestjs/common';
import { AuditModule } from '../audit/index.ts';
import { ChainsModule } from '../chains/index.ts';
import { SecretsController } from './secrets.controller.ts';
import { SecretsService } from './secrets.service.ts';

@Module({
  imports: [AuditModule, ChainsModule],
  controllers: [SecretsController],
  providers: [SecretsService],
})
export class SecretsModule {}
