import type { PublicKeys } from '@sealpost/crypto/public';

export interface Machine {
  /** Its ticket's id. */
  readonly id: string;
  readonly name: string;
  readonly ticket: string;
  readonly expires: number;
  readonly portable: boolean;
  readonly createdAt: number;
  /** The number of its ticket's entry. */
  readonly issuedBy: number;
  /** The key that wrote its ticket, and the team entry that it cited. */
  readonly issuer: string;
  readonly issuedUnder: number;
  /** Known from its confirm entry on. A client forgets the public keys of a machine that has ended. */
  readonly keys: { fingerprint: string; publicKeys?: PublicKeys | undefined; confirmedBy: number } | null;
  /** The fleet entry that revoked or deleted it. */
  readonly endedBy: number | null;
  readonly deleted: boolean;
}

const forgettingKeys = (machine: Machine): Machine => ({
  ...machine,
  keys: machine.keys && { ...machine.keys, publicKeys: undefined },
});

/** Most machines of an old fleet have ended, and most commands ask about none of those. So they stay packed as JSON. */
export class MachineList {
  private byId = new Map<string, Machine>();
  private idByFingerprint = new Map<string, string>();
  private idByLiveName = new Map<string, string>();
  private packed: (() => string) | undefined;

  /** By id, the oldest first. */
  get all(): ReadonlyMap<string, Machine> {
    this.unpack();
    return this.byId;
  }

  withId(id: string): Machine | undefined {
    return this.byId.get(id) ?? (this.packed?.().includes(id) ? this.all.get(id) : undefined);
  }

  withFingerprint(fingerprint: string): Machine | undefined {
    if (!this.idByFingerprint.has(fingerprint) && this.packed?.().includes(fingerprint)) this.unpack();
    return this.unpackedWith(fingerprint);
  }

  /** Enough to find any machine that is live now. */
  unpackedWith(fingerprint: string): Machine | undefined {
    return this.byId.get(this.idByFingerprint.get(fingerprint) ?? '');
  }

  liveNamed(name: string): Machine | undefined {
    return this.byId.get(this.idByLiveName.get(name.toLowerCase()) ?? '');
  }

  put(machine: Machine): void {
    const { id, keys, endedBy } = machine;
    const name = machine.name.toLowerCase();
    this.byId.set(id, machine);
    if (keys) this.idByFingerprint.set(keys.fingerprint, id);
    if (endedBy === null) this.idByLiveName.set(name, id);
    else if (this.idByLiveName.get(name) === id) this.idByLiveName.delete(name);
  }

  copy(): MachineList {
    const copy = new MachineList();
    copy.byId = new Map(this.byId);
    copy.idByFingerprint = new Map(this.idByFingerprint);
    copy.idByLiveName = new Map(this.idByLiveName);
    copy.packed = this.packed;
    return copy;
  }

  live(): Machine[] {
    return [...this.byId.values()].filter(({ endedBy }) => endedBy === null);
  }

  packEnded(): string {
    const ended = [...this.byId.values()].filter(({ endedBy }) => endedBy !== null).map(forgettingKeys);
    const parts = [this.packed?.() ?? '[]', JSON.stringify(ended)].map((list) => list.slice(1, -1));
    return `[${parts.filter(Boolean).join(',')}]`;
  }

  fromState(live: readonly Machine[], packedEnded: () => string): void {
    this.packed = packedEnded;
    for (const machine of live) this.put(machine);
  }

  private unpack(): void {
    if (this.packed === undefined) return;
    const machines = [...(JSON.parse(this.packed()) as Machine[]), ...this.byId.values()];
    this.packed = undefined;
    this.byId.clear();
    for (const machine of machines.sort((left, right) => left.issuedBy - right.issuedBy)) this.put(machine);
  }
}
