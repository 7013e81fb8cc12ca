import { Controller, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { Call } from '../chains/index.ts';
import { Serves, Signed } from '../platform/http/route.ts';
import { FoundingService } from './founding.service.ts';

@Controller()
export class FoundingController {
  constructor(@Inject(FoundingService) private readonly founding: FoundingService) {}

  @Serves(routes.found)
  found(@Signed() call: Call<typeof routes.found>): Promise<ReplyOf<typeof routes.found>> {
    return this.founding.found(call);
  }
}
