import type { Signer } from '@sealpost/crypto/public';
import { LIMITS } from '@sealpost/protocol';
import { checkAuthority, checkCitation } from './authority.ts';
import { Chain } from './chain.ts';
import { demand, type Entry, signEntry } from './entry.ts';
import type { Draft, SealedContent, SetBody } from './entry-shapes.ts';
import type { FleetChain } from './fleet-chain.ts';
import { mayWrite } from './rights.ts';

type VersionBody = Extract<SetBody, { kind: 'version' }>;
export type Version = VersionBody & { content: SealedContent };

type Restated<D> = D extends unknown ? Omit<D, 'version' | 'content'> : never;
export type SetDraft =
  Pick<Version, 'kind' | 'content' | 'link'> | Restated<Draft<Exclude<SetBody, VersionBody>>>;

function sameContent(left: SealedContent | null, right: SealedContent | null): boolean {
  return left?.hash === right?.hash && left?.commitment === right?.commitment;
}

export class SetChain extends Chain<SetBody> {
  readonly fleet: FleetChain;
  private sinceDeletion = new Map<number, Version>();
  private granted = new Set<string>();
  private oldestKept = 1;

  constructor(name: string, fleet: FleetChain) {
    super(name);
    this.fleet = fleet;
  }

  /** The newest version's number. It counts on through a deletion. */
  get versionNumber(): number {
    return this.links.at(-1)?.body.version ?? 0;
  }

  /** Undefined for a set that is deleted, or was never pushed. */
  get current(): Version | undefined {
    return this.sinceDeletion.get(this.versionNumber);
  }

  /** Every version since the last deletion, oldest first, pruned ones included. */
  get versions(): ReadonlyMap<number, Version> {
    return this.sinceDeletion;
  }

  /** Versions before this one have been pruned. */
  get keptFrom(): number {
    return this.oldestKept;
  }

  /** Whether the machine holds a grant and has not been revoked. */
  isGranted(fingerprint: string): boolean {
    return this.granted.has(fingerprint) && this.fleet.isLive(fingerprint);
  }

  grantedMachines(atFleetEntry?: number): string[] {
    return [...this.granted].filter((fingerprint) => this.fleet.isLive(fingerprint, atFleetEntry));
  }

  append(entry: Entry): void {
    this.checkFollows(entry, this.fleet.team.id);
    const { body } = entry;
    const before = this.links.at(-1)?.body;
    checkCitation(entry, this.fleet, body.fleetHead, before?.fleetHead.number ?? 0);
    const earliest = Math.max(before?.teamHead.number ?? 0, this.fleet.citationAt(body.fleetHead.number));
    checkAuthority(this.fleet.team, entry, (rights) => mayWrite(rights, this.name), earliest);
    if (body.kind === 'version') this.addVersion(entry, body);
    else this.applyToCurrent(entry, body);
    this.links.push(entry);
  }

  /** Signs the next entry and appends it. */
  write(signer: Signer, draft: SetDraft, time = Date.now()): Entry {
    const { team } = this.fleet;
    const entry = signEntry(signer, {
      ...this.nextHeader(team.id, signer.id, time),
      teamHead: team.head,
      fleetHead: this.fleet.head,
      version: this.versionNumber + (draft.kind === 'version' ? 1 : 0),
      content: draft.kind === 'delete' ? null : this.current?.content,
      ...draft,
    });
    this.append(entry);
    return entry;
  }

  /** A chain to try entries on, leaving this one as it is. */
  copy(fleet = this.fleet): SetChain {
    const copy = new SetChain(this.name, fleet);
    copy.links = [...this.links];
    copy.sinceDeletion = new Map(this.sinceDeletion);
    copy.granted = new Set(this.granted);
    copy.oldestKept = this.oldestKept;
    return copy;
  }

  private addVersion(entry: Entry, body: VersionBody): void {
    const { content, link, version } = body;
    demand(content && version === this.versionNumber + 1, entry, 'is not the next version');
    demand(!link || this.sinceDeletion.has(link.version), entry, 'links to no version of this set');
    this.sinceDeletion.set(version, { ...body, content });
  }

  private applyToCurrent(entry: Entry, body: Exclude<SetBody, VersionBody>): void {
    const { current } = this;
    demand(current, entry, 'needs a set that has a version');
    const restated = body.kind === 'delete' ? null : current.content;
    demand(
      body.version === current.version && sameContent(body.content, restated),
      entry,
      'misstates the current version',
    );
    switch (body.kind) {
      case 'grant':
        this.grant(entry, body.machines, body.fleetHead.number);
        break;
      case 'ungrant':
        for (const machine of body.machines)
          demand(this.granted.delete(machine), entry, 'ends a grant that was not made');
        break;
      case 'prune':
        demand(
          body.keepFrom > this.oldestKept && body.keepFrom <= body.version,
          entry,
          'prunes no older version',
        );
        this.oldestKept = body.keepFrom;
        break;
      case 'delete':
        this.sinceDeletion = new Map();
        this.granted = new Set();
        break;
    }
  }

  private grant(entry: Entry, machines: string[], citedFleet: number): void {
    for (const machine of machines) {
      demand(this.fleet.isLive(machine, citedFleet), entry, 'grants a key that is not a confirmed machine');
      demand(!this.granted.has(machine), entry, 'grants a machine twice');
      this.granted.add(machine);
    }
    const most = LIMITS.machinesPerSet;
    const withinLimit = this.granted.size <= most || this.grantedMachines(citedFleet).length <= most;
    demand(withinLimit, entry, `passes the limit of ${most} machines granted one set`);
  }
}
