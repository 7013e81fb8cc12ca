import { Controller, Header, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import { Releases } from '../auth/releases.ts';
import { ReplyEncoder } from '../delivery/reply-encoder.ts';
import { type Call, Serves, Signed } from '../platform/http/route.ts';
import { NoticeBoard } from '../moves/notice-board.ts';
import { DeliveryService } from '../delivery/delivery.service.ts';
import { EnrolmentService } from './enrolment.service.ts';

@Controller()
export class MachinesController {
  private readonly encoder = new ReplyEncoder();

  constructor(
    @Inject(EnrolmentService) private readonly enrolments: EnrolmentService,
    @Inject(DeliveryService) private readonly deliveries: DeliveryService,
    @Inject(Releases) private readonly releases: Releases,
    @Inject(NoticeBoard) private readonly board: NoticeBoard,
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
  @Header('content-type', 'application/json; charset=utf-8')
  async deliver(@Signed() call: Call<typeof routes.deliver>): Promise<Buffer> {
    const delivery = await this.deliveries.deliver(call);
    return this.encoder.encode({ ...delivery, ...this.board.field } satisfies ReplyOf<typeof routes.deliver>);
  }

  @Serves(routes.describeMachine)
  async describe(
    @Signed() call: Call<typeof routes.describeMachine>,
  ): Promise<ReplyOf<typeof routes.describeMachine>> {
    return { ...(await this.deliveries.describe(call)), ...this.board.field };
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
