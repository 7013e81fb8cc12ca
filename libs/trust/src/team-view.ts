import { ticketId } from '@sealpost/crypto/public';
import { type Heads, isSetChain } from '@sealpost/protocol';
import { checkUndisputed, denies, type Dispute, disputedEntries, exceeds, subjectAt } from './disputes.ts';
import type { FleetChain } from './fleet-chain.ts';
import { headOfEntries, newestDate, type TeamMemory } from './follow-team.ts';
import { type Recipient, recipientsOf } from './recipients.ts';
import { mayFollow, mayRead, type Rights } from './rights.ts';
import { recall } from './segments.ts';
import { SetChain } from './set-chain.ts';
import type { TeamChain } from './team-chain.ts';

/** What a member's client remembers: every entry that it has verified. */
export interface MemberMemory extends TeamMemory {
  /** The fleet's chain and the sets', by name. */
  chains: Record<string, string[]>;
}

export function rememberedHeads(memory: MemberMemory): Heads {
  const chains = Object.entries({ ...memory.chains, team: memory.team });
  return Object.fromEntries(
    chains.flatMap(([chain, entries]) => {
      const head = headOfEntries(entries);
      return head ? [[chain, head]] : [];
    }),
  );
}

/** All verified chains as one member sees them. A set's chain is replayed when it is first asked for. */
export class TeamView {
  readonly team: TeamChain;
  readonly fleet: FleetChain;
  /** The fingerprint of the member who looks. */
  readonly self: string;
  private readonly memory: MemberMemory;
  private readonly sets: Map<string, SetChain>;

  constructor(self: string, memory: MemberMemory, fleet: FleetChain, sets = new Map<string, SetChain>()) {
    this.self = self;
    this.memory = memory;
    this.fleet = fleet;
    this.team = fleet.team;
    this.sets = sets;
  }

  get rights(): Rights | null {
    return this.team.roster.rightsOf(this.self);
  }

  /** The disputes whose subjects have, by the chains, the access that this client saw withdrawn. */
  get disputes(): readonly Dispute[] {
    return this.memory.disputes.filter((dispute) =>
      dispute.subject.kind === 'member'
        ? exceeds(subjectAt(this.team, dispute), dispute)
        : this.fleet.isLive(dispute.key),
    );
  }

  /** The sets that this member may read, deleted ones included. */
  setNames(): string[] {
    const { rights } = this;
    return Object.keys(this.memory.chains)
      .filter((chain) => isSetChain(chain) && mayFollow(rights, chain))
      .sort();
  }

  /** A set that was never pushed, or that this member may not read, has an empty chain. */
  set(name: string): SetChain {
    let set = this.sets.get(name);
    if (!set) {
      const entries = mayFollow(this.rights, name) ? this.memory.chains[name] : undefined;
      set = recall(new SetChain(name, this.fleet), entries ?? []);
      this.sets.set(name, set);
    }
    return set;
  }

  /** A set whose keys are about to be used or handed out: nothing that it rests on may be in dispute. */
  undisputedSet(name: string): SetChain {
    const set = this.set(name);
    checkUndisputed(this.team, set, this.memory.disputes);
    return set;
  }

  /** Whether the set rests on an entry that was written in dispute: by anyone, or by the member given. */
  isInDispute(name: string, memberId?: string): boolean {
    return this.memory.disputes.some(
      (dispute) =>
        [undefined, this.team.roster.keys.get(dispute.key)?.member.id].includes(memberId) &&
        disputedEntries(this.team, this.set(name), dispute).length > 0,
    );
  }

  /** Those whom this client wraps the set's keys for. */
  recipients(name: string): Recipient[] {
    const { disputes } = this.memory;
    const machines = new Set(disputes.flatMap((dispute) => this.machinesShutOutBy(dispute, name)));
    const reads = (rights: Rights | null): boolean => mayRead(rights, name);
    return recipientsOf(this.undisputedSet(name)).filter(
      ({ fingerprint }) =>
        !machines.has(fingerprint) &&
        !disputes.some((dispute) => denies(this.team, dispute, fingerprint, reads)),
    );
  }

  heads(): Heads {
    const heads: Heads = { team: this.team.head, fleet: this.fleet.head };
    for (const name of this.setNames()) {
      heads[name] =
        this.sets.get(name)?.head ?? headOfEntries(this.memory.chains[name] ?? []) ?? this.set(name).head;
    }
    return heads;
  }

  /** The memory that this view was made from, with the entries written to its chains since. */
  toMemory(): MemberMemory {
    const texts = (chain: TeamChain | FleetChain | SetChain): string[] =>
      chain.entries.map((entry) => entry.text);
    const chains = { ...this.memory.chains };
    let newestAt = newestDate(this.memory.newestAt ?? 0, this.team.entries.slice(this.memory.team.length));
    for (const chain of [this.fleet, ...this.sets.values()]) {
      newestAt = newestDate(newestAt, chain.entries.slice(chains[chain.name]?.length));
      if (chain.head.number > 0) chains[chain.name] = texts(chain);
    }
    const written = this.team.restores.filter((number) => number > this.memory.team.length);
    const restores = [...this.memory.restores, ...written.map((number) => this.team.headAt(number).hash)];
    return { ...this.memory, team: texts(this.team), restores, newestAt, chains };
  }

  /** The disputed machine itself, or those that a disputed member brought in, and whose keys they could hold. */
  private machinesShutOutBy(dispute: Dispute, set: string): string[] {
    const { key, subject } = dispute;
    if (subject.kind === 'machine') return subject.set === null || subject.set === set ? [key] : [];
    return disputedEntries(this.team, this.fleet, dispute).flatMap(({ body }) => {
      const id = body.kind === 'ticket' ? ticketId(body.ticket) : body.kind === 'confirm' ? body.machine : '';
      return this.fleet.machines.get(id)?.keys?.fingerprint ?? [];
    });
  }
}
