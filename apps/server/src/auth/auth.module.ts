import { Module } from '@nestjs/common';
import { APP_FILTER, APP_GUARD } from '@nestjs/core';
import { PassportModule } from '@nestjs/passport';
import { AuditModule } from '../audit/index.ts';
import { ChainsModule } from '../chains/index.ts';
import { RestoreModule } from '../restore/index.ts';
import { Denials } from './denials.ts';
import { NonceController } from './nonce.controller.ts';
import { RefusalFilter } from './refusal.filter.ts';
import { Releases } from './releases.ts';
import { RouteGuard } from './route.guard.ts';
import { SignatureStrategy } from './signature.strategy.ts';
import { Signers } from './signers.ts';

@Module({
  imports: [PassportModule.register({ session: false }), AuditModule, ChainsModule, RestoreModule],
  controllers: [NonceController],
  providers: [
    { provide: APP_GUARD, useClass: RouteGuard },
    { provide: APP_FILTER, useClass: RefusalFilter },
    Denials,
    Releases,
    SignatureStrategy,
    Signers,
  ],
  exports: [Releases],
})
export class AuthModule {}
