import { Controller, Inject, Req } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { Call } from '../chains/index.ts';
import { type ServerRequest, Serves, Signed } from '../platform/http/route.ts';
import { RestoreService } from './restore.service.ts';

@Controller()
export class RestoreController {
  constructor(@Inject(RestoreService) private readonly restores: RestoreService) {}

  @Serves(routes.resend)
  resend(@Req() request: ServerRequest): Promise<ReplyOf<typeof routes.resend>> {
    return this.restores.resend(request);
  }

  @Serves(routes.reportVersions)
  async reportVersions(
    @Signed() call: Call<typeof routes.reportVersions>,
  ): Promise<ReplyOf<typeof routes.reportVersions>> {
    await this.restores.noteVersions(call);
    return {};
  }
}
