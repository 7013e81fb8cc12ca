import { Module } from '@nestjs/common';
import { AuditModule } from '../audit/index.ts';
import { AuthModule } from '../auth/index.ts';
import { EnrolmentService } from './enrolment.service.ts';
import { MachinesController } from './machines.controller.ts';

@Module({
  imports: [AuditModule, AuthModule],
  controllers: [MachinesController],
  providers: [EnrolmentService],
})
export class MachinesModule {}
