import { Inject, Injectable } from '@nestjs/common';
import { PassportStrategy } from '@nestjs/passport';
import { isRequestSignedBy, parseAuthorization } from '@sealpost/crypto/public';
import { AGENT_PATHS, is, RELEASE, RELEASE_HEADER } from '@sealpost/protocol';
import type { Route } from '@sealpost/protocol/routes';
import { Strategy } from 'passport-custom';
import { type Call, Chains, type Snapshot } from '../chains/index.ts';
import type { EphemeralStore } from '../platform/ephemeral/store.ts';
import type { Caller } from '../platform/http/caller.ts';
import { Refusal } from '../platform/http/refusal.ts';
import { addressOf, type ServerRequest } from '../platform/http/route.ts';
import { EPHEMERAL_STORE } from '../platform/injection.ts';
import { type AwaitedStep, outageUntil, Standstill } from '../restore/index.ts';
import { followsOtherTeam } from './other-team.ts';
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
  request: RoutedRequest | undefined;
  user?: Authenticated;
}

export type RoutedRequest = ServerRequest & { served: Route; call?: Call };

/** What a restored server would say here is out of date, until an admin has accepted it. */
const HELD_BACK: string[] = [
  AGENT_PATHS.deliver,
  AGENT_PATHS.machine,
  AGENT_PATHS.setEntries,
  AGENT_PATHS.changes,
];

/** A member of this release takes `restore_pending` for an outage too, and need not try again to hear of it. */
function withoutJudgement({ served, headers }: RoutedRequest, step: AwaitedStep): Refusal {
  const outage = outageUntil(step);
  const isForMembers = served.callers.includes('member') && !HELD_BACK.includes(served.path);
  return step === 'accept-restore' && isForMembers && RELEASE_HEADER in headers
    ? new Refusal('restore_pending', outage.message)
    : outage;
}

function unauthenticated(): Refusal {
  return new Refusal('unauthenticated', 'the request is not signed by a key that this server knows');
}

@Injectable()
export class SignatureStrategy extends PassportStrategy(Strategy, SIGNATURE_STRATEGY) {
  constructor(
    @Inject(Chains) private readonly chains: Chains,
    @Inject(Signers) private readonly signers: Signers,
    @Inject(Releases) private readonly releases: Releases,
    @Inject(Standstill) private readonly standstill: Standstill,
    @Inject(EPHEMERAL_STORE) private readonly store: EphemeralStore,
  ) {
    super();
  }

  async validate({ request }: Visit): Promise<Authenticated> {
    const credentials = parseAuthorization(request?.headers.authorization);
    if (!request || !credentials) throw unauthenticated();
    const snapshot = await this.chains.current();
    const signer = await this.signers.find(snapshot, credentials.signer);
    const step = await this.standstill.awaitedStep(snapshot);
    if (!signer) {
      // A server that has lost its data, or the newest of it, cannot say whom the team knows.
      if (step && !request.served.callers.includes('setup-ticket')) throw withoutJudgement(request, step);
      if (await followsOtherTeam(request, request.served, credentials.bodyHash, snapshot))
        throw new Refusal('other_team', 'the server holds another team, or an older copy of this one');
      throw unauthenticated();
    }
    const target = { team: signer.team, method: request.method, path: request.url };
    if (!(await isRequestSignedBy(signer.publicKey, target, credentials))) throw unauthenticated();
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
    if (signer.barred) throw step && signer.isSuspended ? withoutJudgement(request, step) : signer.barred;
    if (step && HELD_BACK.includes(request.served.path)) throw outageUntil(step);
    this.releases.note(request.caller);
    return { caller: request.caller, bodyHash: credentials.bodyHash, snapshot };
  }
}
