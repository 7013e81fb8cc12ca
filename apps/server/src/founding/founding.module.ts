import { Module } from '@nestjs/common';
import { AppendModule } from '../append/index.ts';
import { ChainsModule } from '../chains/index.ts';
import { FoundingController } from './founding.controller.ts';
import { FoundingService } from './founding.service.ts';

@Module({
  imports: [AppendModule, ChainsModule],
  controllers: [FoundingController],
  providers: [FoundingService],
  exports: [FoundingService],
})
export class FoundingModule {}
