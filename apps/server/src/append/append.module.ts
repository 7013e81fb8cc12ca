import { Module } from '@nestjs/common';
import { AuditModule } from '../audit/index.ts';
import { ChainsModule } from '../chains/index.ts';
import { AppendController } from './append.controller.ts';
import { AppendService } from './append.service.ts';

@Module({
  imports: [AuditModule, ChainsModule],
  controllers: [AppendController],
  providers: [AppendService],
  exports: [AppendService],
})
export class AppendModule {}
