import { Controller, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { Call } from '../chains/index.ts';
import { Serves, Signed } from '../platform/http/route.ts';
import { SecretsService } from './secrets.service.ts';

@Controller()
export class SecretsController {
  constructor(@Inject(SecretsService) private readonly secrets: SecretsService) {}

  @Serves(routes.readVersion)
  readVersion(@Signed() call: Call<typeof routes.readVersion>): Promise<ReplyOf<typeof routes.readVersion>> {
    return this.secrets.readVersion(call);
  }

  @Serves(routes.readCiphertexts)
  readCiphertexts(
    @Signed() call: Call<typeof routes.readCiphertexts>,
  ): Promise<ReplyOf<typeof routes.readCiphertexts>> {
    return this.secrets.readCiphertexts(call);
  }

  @Serves(routes.readWraps)
  readWraps(@Signed() call: Call<typeof routes.readWraps>): Promise<ReplyOf<typeof routes.readWraps>> {
    return this.secrets.readWraps(call);
  }

  @Serves(routes.addWraps)
  addWraps(@Signed() call: Call<typeof routes.addWraps>): Promise<ReplyOf<typeof routes.addWraps>> {
    return this.secrets.addWraps(call);
  }
}
