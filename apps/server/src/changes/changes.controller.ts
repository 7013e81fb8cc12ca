import { Controller, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { Call } from '../chains/index.ts';
import { Serves, Signed } from '../platform/http/route.ts';
import { ChangesService } from './changes.service.ts';

@Controller()
export class ChangesController {
  constructor(@Inject(ChangesService) private readonly changes: ChangesService) {}

  @Serves(routes.awaitChange)
  awaitChange(@Signed() call: Call<typeof routes.awaitChange>): Promise<ReplyOf<typeof routes.awaitChange>> {
    return this.changes.awaitChange(call);
  }
}
