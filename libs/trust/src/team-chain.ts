import type { PublicKeys, Signer } from '@sealpost/crypto/public';
import { type Head, type Heads, ZERO_HASH } from '@sealpost/protocol';
import { Chain } from './chain.ts';
import { type Entry, signEntry } from './entry.ts';
import type { Draft, TeamBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';
import { Roster } from './roster.ts';
import { applyTeamEntry } from './team-rules.ts';

export class TeamChain extends Chain<TeamBody> {
  /** The hash of the founding entry. */
  readonly id: string;
  readonly roster = new Roster();
  /** The numbers of the restore entries. */
  readonly restores: number[] = [];
  private floors = new Map<string, Head[]>();

  constructor(id: string) {
    super('team');
    this.id = id;
  }

  static founding(founder: Signer & { publicKeys: PublicKeys }, name: string, time = Date.now()): Entry {
    const header = new TeamChain(ZERO_HASH).nextHeader(ZERO_HASH, founder.id, time);
    return signEntry(founder, { ...header, kind: 'founding', name, keys: founder.publicKeys });
  }

  append(entry: Entry): void {
    const first = this.links.length === 0;
    if (first && entry.hash !== this.id) {
      const ids = `${entry.hash.slice(0, 16)}, not ${this.id.slice(0, 16)}`;
      throw new TrustError('wrong_team', `the server holds another team: ${ids}`);
    }
    this.checkFollows(entry, first ? ZERO_HASH : this.id);
    applyTeamEntry(this.roster, entry);
    this.links.push(entry);
    if (entry.body.kind === 'restore') {
      this.restores.push(entry.body.number);
      this.floors = new Map();
    }
    for (const [chain, head] of Object.entries(this.listedBy(entry.body.number))) {
      this.floors.set(chain, [...this.floorsOf(chain), head]);
    }
  }

  /** Signs the next entry and appends it. */
  write(signer: Signer, draft: Draft<TeamBody>, time = Date.now()): Entry {
    const entry = signEntry(signer, { ...this.nextHeader(this.id, signer.id, time), ...draft });
    this.append(entry);
    return entry;
  }

  /** A chain to try entries on, leaving this one as it is. */
  copy(): TeamChain {
    const copy = new TeamChain(this.id);
    for (const entry of this.links) copy.append({ ...entry, seenBefore: true });
    return copy;
  }

  listedBy(number: number): Heads {
    const body = this.links[number - 1]?.body;
    return body && 'heads' in body ? body.heads : {};
  }

  /** The heads of `chain` that team entries have listed since the last restore. It must reach them all. */
  floorsOf(chain: string): readonly Head[] {
    return this.floors.get(chain) ?? [];
  }

  listedChains(): string[] {
    return [...this.floors.keys()];
  }
}
