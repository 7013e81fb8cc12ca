import { Controller, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import { Releases } from '../auth/index.ts';
import type { Call } from '../chains/index.ts';
import { Serves, Signed } from '../platform/http/route.ts';
import { EnrolmentService } from './enrolment.service.ts';

@Controller()
export class MachinesController {
  constructor(
    @Inject(EnrolmentService) private readonly enrolments: EnrolmentService,
    @Inject(Releases) private readonly releases: Releases,
  ) {}

  @Serves(routes.enrol)
  enrol(@Signed() call: Call<typeof routes.enrol>): Promise<ReplyOf<typeof routes.enrol>> {
    return this.enrolments.enrol(call);
  }

  @Serves(routes.readEnrolments)
  readEnrolments(
    @Signed() call: Call<typeof routes.readEnrolments>,
  ): Promise<ReplyOf<typeof routes.readEnrolments>> {
    return this.enrolments.read(call);
  }

  @Serves(routes.readReleases)
  async readReleases(): Promise<ReplyOf<typeof routes.readReleases>> {
    return { releases: await this.releases.all() };
  }
}
