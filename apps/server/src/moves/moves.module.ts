import { Module } from '@nestjs/common';
import { AuditModule } from '../audit/index.ts';
import { ChainsModule } from '../chains/index.ts';
import { MovesController } from './moves.controller.ts';
import { MovesService } from './moves.service.ts';
import { NoticeBoard } from './notice-board.ts';

@Module({
  imports: [AuditModule, ChainsModule],
  controllers: [MovesController],
  providers: [MovesService, NoticeBoard],
  exports: [NoticeBoard],
})
export class MovesModule {}
