import { Module } from '@nestjs/common';
import { ChainsModule } from '../chains/index.ts';
import { MovesModule } from '../moves/index.ts';
import { ChangesController } from './changes.controller.ts';
import { ChangesService } from './changes.service.ts';

@Module({
  imports: [ChainsModule, MovesModule],
  controllers: [ChangesController],
  providers: [ChangesService],
  exports: [ChangesService],
})
export class ChangesModule {}
