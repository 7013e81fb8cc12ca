import { Inject, Injectable } from '@nestjs/common';
import { PassportStrategy } from '@nestjs/passport';
import { isRequestSignedBy, parseAuthorization } from '@sealpost/crypto/public';
import { is, RELEASE, RELEASE_HEADER } from '@sealpost/protocol';
import { Strategy } from 'passport-custom';
import type { EphemeralStore } from '../ephemeral/store.ts';
import { Refusal } from '../http/refusal.ts';
import { addressOf, type ServerRequest } from '../http/route.ts';
import { EPHEMERAL_STORE } from '../injection.ts';
import { Ledger } from '../ledger/ledger.ts';
import type { Snapshot } from '../ledger/snapshot.ts';
import type { Caller } from './caller.ts';
import { Releases } from './releases.ts';
import { Signers } from './signers.ts';

export const SIGNATURE_STRATEGY = 'sealpost-signature';

export interface Authenticated {
  caller: Caller;
  bodyHash: string;
  snapshot: Snapshot;
}

/** What Passport is given in place of the request. */
export interface Visit {
  request: ServerRequest | undefined;
  user?: Authenticated;
}

function unauthenticated(): Refusal {
  return new Refusal('unauthenticated', 'the request is not signed by a key that this server knows');
}

@Injectable()
export class SignatureStrategy extends PassportStrategy(Strategy, SIGNATURE_STRATEGY) {
  constructor(
    @Inject(Ledger) private readonly ledger: Ledger,
    @Inject(Signers) private readonly signers: Signers,
    @Inject(Releases) private readonly releases: Releases,
    @Inject(EPHEMERAL_STORE) private readonly store: EphemeralStore,
  ) {
    super();
  }

  async validate({ request }: Visit): Promise<Authenticated> {
    const credentials = parseAuthorization(request?.headers.authorization);
    if (!request || !credentials) throw unauthenticated();
    const snapshot = await this.ledger.current();
    const signer = await this.signers.find(snapshot, credentials.signer);
    const target = signer && { team: signer.team, method: request.method, path: request.url };
    if (!target || !(await isRequestSignedBy(signer.publicKey, target, credentials))) throw unauthenticated();
    if (!(await this.store.spendNonce(credentials.nonce))) {
      throw new Refusal('bad_nonce', 'the nonce has expired, or has been used');
    }
    const announced = request.headers[RELEASE_HEADER];
    // Only now is it the key's holder who calls, and not someone who replays their request.
    request.caller = {
      kind: signer.kind,
      id: credentials.signer,
      name: signer.name,
      address: addressOf(request),
      release: is.matching(RELEASE)(announced) ? announced : undefined,
    };
    if (signer.barred) throw signer.barred;
    this.releases.note(request.caller);
    return { caller: request.caller, bodyHash: credentials.bodyHash, snapshot };
  }
}
