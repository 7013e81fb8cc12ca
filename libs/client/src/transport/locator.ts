import { type Signer, type TeamAnchor, unverifiedPayload } from '@sealpost/crypto';
import { is, parseJson } from '@sealpost/protocol';
import type { Dispute, TeamChain } from '@sealpost/trust';
import type { Home } from '../store/home.ts';
import { changeAddress, readAddress } from '../store/identity-files.ts';
import { effectiveAddress, isSameAddress, overridingUrl, type StoredAddress } from './address.ts';
import type { AddressSource, SignedClient } from './signed-client.ts';

export interface KnownTeam {
  team: TeamChain;
  disputes: readonly Dispute[];
}

/** A member or a machine, as far as a move needs to know it. */
export interface Traveller {
  anchor: TeamAnchor;
  signer: Signer;
  /** Without one, a move holds for as long as the process lives. */
  home: Home | undefined;
  tell: ((message: string) => void) | undefined;
  /** The team as it was last verified. */
  recall(): KnownTeam;
  /** Verifies another server's chains against what is remembered, and stores nothing. */
  verifyAt(client: SignedClient): Promise<KnownTeam>;
}

const isAddress = is.having({ url: is.string, pin: is.nullable(is.string) });
const isGlimpse = is.having({ from: isAddress, to: isAddress, time: is.integer(0), expires: is.integer(0) });

/** Knows where the server is now: another process may store a new address, and an admin may announce one. */
export class Locator implements AddressSource {
  private readonly refused = new Set<string>();
  /** A start has just read the address, and asks twice before its first request: to connect, and to send. */
  private freshFor = 2;
  address: StoredAddress;
  /** The notice that this process has said it is waiting on. */
  awaited: string | undefined;

  constructor(readonly traveller: Traveller) {
    this.address = traveller.anchor.server;
  }

  current(): StoredAddress {
    const { home, anchor } = this.traveller;
    if (this.freshFor > 0) this.freshFor--;
    else if (home) this.address = readAddress(home, anchor.team) ?? this.address;
    return effectiveAddress(this.address);
  }

  /** A glance that can only rule a notice out, so that one which is spent or meant for others costs a start nothing. */
  isNews(notice: string | undefined): notice is string {
    if (notice === undefined || overridingUrl() || this.refused.has(notice)) return false;
    const unverified = parseJson(unverifiedPayload(notice) ?? '');
    const { since = 0, next } = this.address;
    return (
      isGlimpse(unverified) &&
      (next !== undefined || !!this.traveller.home || !isSameAddress(unverified.to, this.address)) &&
      isSameAddress(unverified.from, this.address) &&
      unverified.time > Math.max(since, next?.time ?? 0) &&
      unverified.expires > Date.now()
    );
  }

  /** Call it once the team chain that came with `notice` is remembered. True if the server is now elsewhere. */
  async hear(notice: string | undefined): Promise<boolean> {
    if (this.isNews(notice)) await (await import('../moving/following.ts')).keepNotice(this, notice);
    return this.tryAnnounced(false);
  }

  async tryAnnounced(inOutage: boolean): Promise<boolean> {
    const { next } = this.address;
    if (!next || overridingUrl() || (!inOutage && (next.restUntil ?? 0) > Date.now())) return false;
    return (await import('../moving/following.ts')).followNotice(this, next.notice, inOutage);
  }

  refuse(notice: string, why: string): void {
    this.refused.add(notice);
    this.traveller.tell?.(`warning: not following a notice that the server has moved: ${why}`);
  }

  async change(change: (stored: StoredAddress) => StoredAddress): Promise<void> {
    const { home, anchor } = this.traveller;
    this.address = home ? await changeAddress(home, anchor.team, change) : change(this.address);
  }
}
