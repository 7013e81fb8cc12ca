import { Controller, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { Call } from '../chains/index.ts';
import { Serves, Signed } from '../platform/http/route.ts';
import { AppendService } from './append.service.ts';

@Controller()
export class AppendController {
  constructor(@Inject(AppendService) private readonly writer: AppendService) {}

  @Serves(routes.append)
  async append(@Signed() call: Call<typeof routes.append>): Promise<ReplyOf<typeof routes.append>> {
    await this.writer.append(call);
    return {};
  }
}
