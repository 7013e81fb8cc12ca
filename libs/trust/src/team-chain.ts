import type { PublicKeys, Signer } from '@sealpost/crypto/public';
import { type Head, type Heads, ZERO_HASH } from '@sealpost/protocol';
import { Chain } from './chain.ts';
import { type Entry, signEntry } from './entry.ts';
import type { Draft, TeamBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';
import { concernOf } from './listings.ts';
import { Roster } from './roster.ts';
import { applyTeamEntry } from './team-rules.ts';

/** A team entry after which a chain takes only entries that cite it, or a later one. */
interface Cut {
  entry: Entry<TeamBody>;
  /** The last entry of that chain that may cite an earlier one. */
  last: number;
}

export class TeamChain extends Chain<TeamBody> {
  /** The hash of the founding entry. */
  readonly id: string;
  readonly roster = new Roster();
  /** The numbers of the restore entries. */
  readonly restores: number[] = [];
  private readonly floors = new Map<string, Head[]>();
  private readonly cutting: { entry: Entry<TeamBody>; concerns: (chain: string) => boolean }[] = [];
  private readonly cuts = new Map<string, Cut[]>();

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
    const { body } = entry;
    // Every entry that lists heads can take a right away, but for an invite.
    if ('heads' in body && body.kind !== 'invite') {
      this.cutting.push({ entry, concerns: concernOf(this.roster, body.author, body) });
      this.cuts.clear();
    }
    applyTeamEntry(this.roster, entry);
    this.links.push(entry);
    if (body.kind === 'restore') this.restores.push(body.number);
    for (const [chain, head] of Object.entries(this.listedBy(body.number))) {
      const floors = this.floors.get(chain);
      if (floors) floors.push(head);
      else this.floors.set(chain, [head]);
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

  /** The heads of `chain` that team entries have listed. It must reach them all. */
  floorsOf(chain: string): readonly Head[] {
    return this.floors.get(chain) ?? [];
  }

  /** The head of `chain` that was listed last, up to team entry `at`. */
  lastListed(chain: string, at: number): Head | undefined {
    const listing = this.links.findLast(
      ({ body }) => body.number <= at && chain in this.listedBy(body.number),
    );
    return listing && this.listedBy(listing.body.number)[chain];
  }

  cutsOf(chain: string): readonly Cut[] {
    let cuts = this.cuts.get(chain);
    if (!cuts) {
      cuts = this.cutting
        .filter(({ concerns }) => concerns(chain))
        .map(({ entry }) => ({ entry, last: this.listedBy(entry.body.number)[chain]?.number ?? 0 }));
      this.cuts.set(chain, cuts);
    }
    return cuts;
  }

  listedChains(): string[] {
    return [...this.floors.keys()];
  }
}
