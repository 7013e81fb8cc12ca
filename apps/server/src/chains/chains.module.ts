import { Module } from '@nestjs/common';
import { Chains } from './chains.ts';

@Module({
  providers: [Chains],
  exports: [Chains],
})
export class ChainsModule {}
