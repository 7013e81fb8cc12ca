import { Controller, Inject, Res } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { FastifyReply } from 'fastify';
import type { Call } from '../chains/index.ts';
import { compressedIfLong } from '../platform/http/compressing.ts';
import { Serves, Signed } from '../platform/http/route.ts';
import { CatchUpService } from './catch-up.service.ts';

@Controller()
export class CatchUpController {
  constructor(@Inject(CatchUpService) private readonly reader: CatchUpService) {}

  @Serves(routes.catchUp)
  async catchUp(
    @Signed() call: Call<typeof routes.catchUp>,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Buffer> {
    return compressedIfLong(reply, await this.reader.catchUp(call));
  }

  @Serves(routes.readSetNames)
  setNames(@Signed() call: Call<typeof routes.readSetNames>): Promise<ReplyOf<typeof routes.readSetNames>> {
    return this.reader.setNames(call);
  }
}
