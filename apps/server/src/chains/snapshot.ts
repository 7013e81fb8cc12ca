import { EMPTY_HEAD, type Heads, ZERO_HASH } from '@sealpost/protocol';
import { FleetChain, type Rights, SetChain, TeamChain } from '@sealpost/trust';
import type { EntryStore } from './entry-store.ts';

/** All chains as they stood at one revision. Nothing in it changes, so a reply made from it is consistent. */
export class Snapshot {
  readonly team: TeamChain;
  private readonly sets = new Map<string, Promise<SetChain>>();

  private constructor(
    private readonly store: EntryStore,
    readonly revision: number,
    readonly heads: Readonly<Heads>,
    readonly fleet: FleetChain,
    /** The longest copy of each set's chain that any snapshot has built, to go on from. */
    private readonly newestSets: Map<string, SetChain>,
  ) {
    this.team = fleet.team;
  }

  static empty(store: EntryStore): Snapshot {
    return new Snapshot(store, 0, {}, new FleetChain(new TeamChain(ZERO_HASH)), new Map());
  }

  get isFounded(): boolean {
    return this.team.head.number > 0;
  }

  rightsOf(fingerprint: string): Rights | null {
    return this.team.roster.rightsOf(fingerprint);
  }

  /** The set's chain, which is empty if nobody has pushed to that name. */
  set(name: string): Promise<SetChain> {
    if (!this.heads[name]) return Promise.resolve(new SetChain(name, this.fleet));
    let set = this.sets.get(name);
    if (!set) {
      set = this.loadSet(name);
      this.sets.set(name, set);
      set.catch(() => this.sets.delete(name));
    }
    return set;
  }

  async advance(revision: number, changed: Heads): Promise<Snapshot> {
    const heads = { ...this.heads, ...changed };
    let { team, fleet } = this;
    if (heads.team && heads.team.hash !== team.head.hash) {
      const entries = await this.store.entries({
        chain: 'team',
        from: team.head.number + 1,
        to: heads.team.number,
      });
      team = this.isFounded ? team.copy() : new TeamChain(entries[0]?.hash ?? ZERO_HASH);
      for (const entry of entries) team.append(entry);
      team.checkReaches(heads.team);
    }
    if (team !== this.team || (heads.fleet ?? EMPTY_HEAD).hash !== fleet.head.hash) {
      fleet = await this.extend(fleet.copy(team), heads);
    }
    return new Snapshot(this.store, revision, heads, fleet, this.newestSets);
  }

  private async loadSet(name: string): Promise<SetChain> {
    const newest = this.newestSets.get(name);
    const usable = newest && newest.head.number <= (this.heads[name]?.number ?? 0);
    const set = await this.extend(
      usable ? newest.copy(this.fleet) : new SetChain(name, this.fleet),
      this.heads,
    );
    if (set.head.number >= (this.newestSets.get(name)?.head.number ?? 0)) this.newestSets.set(name, set);
    return set;
  }

  private async extend<C extends FleetChain | SetChain>(chain: C, heads: Heads): Promise<C> {
    const head = heads[chain.name] ?? EMPTY_HEAD;
    const range = { chain: chain.name, from: chain.head.number + 1, to: head.number };
    for (const entry of await this.store.entries(range)) chain.append(entry);
    chain.checkReaches(head);
    return chain;
  }
}
