import { Controller, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { EphemeralStore } from '../platform/ephemeral/store.ts';
import { Serves } from '../platform/http/route.ts';
import { EPHEMERAL_STORE } from '../platform/injection.ts';

@Controller()
export class NonceController {
  constructor(@Inject(EPHEMERAL_STORE) private readonly store: EphemeralStore) {}

  /** The nonce is in a header, as on every reply. If there can be none, the caller is told why. */
  @Serves(routes.nonce)
  async nonce(): Promise<ReplyOf<typeof routes.nonce>> {
    await this.store.issueNonce();
    return {};
  }
}
