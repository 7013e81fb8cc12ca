import { Controller, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import { Releases } from '../auth/releases.ts';
import { type Call, Serves, Signed } from '../http/route.ts';
import { DeliveryService } from './delivery.service.ts';
import { EnrolmentService } from './enrolment.service.ts';

@Controller()
export class MachinesController {
  constructor(
    @Inject(EnrolmentService) private readonly enrolments: EnrolmentService,
    @Inject(DeliveryService) private readonly deliveries: DeliveryService,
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

  @Serves(routes.deliver)
  deliver(@Signed() call: Call<typeof routes.deliver>): Promise<ReplyOf<typeof routes.deliver>> {
    return this.deliveries.deliver(call);
  }

  @Serves(routes.describeMachine)
  describe(
    @Signed() call: Call<typeof routes.describeMachine>,
  ): Promise<ReplyOf<typeof routes.describeMachine>> {
    return this.deliveries.describe(call);
  }

  @Serves(routes.readSetEntries)
  readSetEntries(
    @Signed() call: Call<typeof routes.readSetEntries>,
  ): Promise<ReplyOf<typeof routes.readSetEntries>> {
    return this.deliveries.readSetEntries(call);
  }

  @Serves(routes.readReleases)
  async readReleases(): Promise<ReplyOf<typeof routes.readReleases>> {
    return { releases: await this.releases.all() };
  }

  @Serves(routes.readFetches)
  readFetches(@Signed() call: Call<typeof routes.readFetches>): Promise<ReplyOf<typeof routes.readFetches>> {
    return this.deliveries.readFetches(call);
  }
}
