import { Controller, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import { type Call, Serves, Signed } from '../platform/http/route.ts';
import { AppendService } from '../append/append.service.ts';
import { CatchUpService } from './catch-up.service.ts';

@Controller()
export class ChainsController {
  constructor(
    @Inject(CatchUpService) private readonly reader: CatchUpService,
    @Inject(AppendService) private readonly writer: AppendService,
  ) {}

  @Serves(routes.catchUp)
  catchUp(@Signed() call: Call<typeof routes.catchUp>): Promise<ReplyOf<typeof routes.catchUp>> {
    return this.reader.catchUp(call);
  }

  @Serves(routes.readSetNames)
  setNames(@Signed() call: Call<typeof routes.readSetNames>): Promise<ReplyOf<typeof routes.readSetNames>> {
    return this.reader.setNames(call);
  }

  @Serves(routes.append)
  async append(@Signed() call: Call<typeof routes.append>): Promise<ReplyOf<typeof routes.append>> {
    await this.writer.append(call);
    return {};
  }
}
