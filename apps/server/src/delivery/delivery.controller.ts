import { Controller, Header, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { Call } from '../chains/index.ts';
import { NoticeBoard } from '../moves/index.ts';
import { Serves, Signed } from '../platform/http/route.ts';
import { DeliveryService } from './delivery.service.ts';
import { ReplyEncoder } from './reply-encoder.ts';

@Controller()
export class DeliveryController {
  private readonly encoder = new ReplyEncoder();

  constructor(
    @Inject(DeliveryService) private readonly deliveries: DeliveryService,
    @Inject(NoticeBoard) private readonly board: NoticeBoard,
  ) {}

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

  @Serves(routes.readFetches)
  readFetches(@Signed() call: Call<typeof routes.readFetches>): Promise<ReplyOf<typeof routes.readFetches>> {
    return this.deliveries.readFetches(call);
  }
}
