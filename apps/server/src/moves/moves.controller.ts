import { Controller, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { Call } from '../chains/index.ts';
import { Serves, Signed } from '../platform/http/route.ts';
import { MovesService } from './moves.service.ts';

@Controller()
export class MovesController {
  constructor(@Inject(MovesService) private readonly moves: MovesService) {}

  @Serves(routes.announceMove)
  async announce(
    @Signed() call: Call<typeof routes.announceMove>,
  ): Promise<ReplyOf<typeof routes.announceMove>> {
    await this.moves.announce(call);
    return {};
  }

  @Serves(routes.whereabouts)
  whereabouts(): Promise<ReplyOf<typeof routes.whereabouts>> {
    return this.moves.whereabouts(undefined);
  }
}
