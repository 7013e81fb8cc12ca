import { Controller, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { Call } from '../chains/index.ts';
import { Serves, Signed } from '../platform/http/route.ts';
import { CatchUpService } from './catch-up.service.ts';

@Controller()
export class CatchUpController {
  constructor(@Inject(CatchUpService) private readonly reader: CatchUpService) {}

  @Serves(routes.catchUp)
  catchUp(@Signed() call: Call<typeof routes.catchUp>): Promise<ReplyOf<typeof routes.catchUp>> {
    return this.reader.catchUp(call);
  }

  @Serves(routes.readSetNames)
  setNames(@Signed() call: Call<typeof routes.readSetNames>): Promise<ReplyOf<typeof routes.readSetNames>> {
    return this.reader.setNames(call);
  }
}
