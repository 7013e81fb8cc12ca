import { fingerprintOf, type Signer, ticketId } from '@sealpost/crypto/public';
import { LIMITS } from '@sealpost/protocol';
import { checkAuthority, checkNotCutOff } from './authority.ts';
import { Chain } from './chain.ts';
import { demand, type Entry, signEntry } from './entry.ts';
import type { Draft, FleetBody } from './entry-shapes.ts';
import type { Checked, KeptChain } from './kept.ts';
import { type Machine, MachineList } from './machine-list.ts';
import { isAdmin, mayManageFleet, type Need } from './rights.ts';
import { verifyEnrolment } from './statement.ts';
import type { TeamChain } from './team-chain.ts';
import { checkLifetime } from './team-rules.ts';

interface FleetState {
  live: Machine[];
  citations: number[];
}

export class FleetChain extends Chain<FleetBody, FleetState> {
  readonly team: TeamChain;
  private list = new MachineList();
  private citations: number[] = [];

  constructor(team: TeamChain) {
    super('fleet');
    this.team = team;
  }

  get machines(): ReadonlyMap<string, Machine> {
    return this.list.all;
  }

  withId(id: string): Machine | undefined {
    return this.list.withId(id);
  }

  withFingerprint(fingerprint: string): Machine | undefined {
    return this.list.withFingerprint(fingerprint);
  }

  /** Names are unique, whatever their case, among machines that have not been revoked or deleted. */
  liveNamed(name: string): Machine | undefined {
    return this.list.liveNamed(name);
  }

  /** Whether the key was confirmed and not yet revoked at fleet entry `at`. */
  isLive(fingerprint: string, at = this.length): boolean {
    const machine =
      at === this.length ? this.list.unpackedWith(fingerprint) : this.withFingerprint(fingerprint);
    return !!machine?.keys && machine.keys.confirmedBy <= at && at < (machine.endedBy ?? Infinity);
  }

  /** Rule 7: a ticket dies with its issuer's right to issue it. A restore ends it too. */
  isTicketOpen(machine: Machine, atTeamEntry = this.team.head.number): boolean {
    const lost = this.team.roster.lostRightAt(machine.issuer, mayManageFleet, machine.issuedUnder);
    const restored = this.team.restores.find((restore) => restore > machine.issuedUnder);
    return (
      !machine.keys &&
      machine.endedBy === null &&
      Math.min(lost ?? Infinity, restored ?? Infinity) > atTeamEntry
    );
  }

  /** What `author` needs to revoke or delete the machine: no more than to create one, if they created it. */
  needToEnd(machine: Machine | undefined, author: string): Need {
    const { keys } = this.team.roster;
    return machine && keys.get(machine.issuer)?.member === keys.get(author)?.member
      ? mayManageFleet
      : isAdmin;
  }

  /** The team entry that fleet entry `number` cites. */
  citationAt(number: number): number {
    return this.citations[number - 1] ?? 0;
  }

  append(entry: Entry): void {
    this.checkFollows(entry, this.team.id);
    const { body } = entry;
    const machine = this.withId(body.kind === 'ticket' ? ticketId(body.ticket) : body.machine);
    const ends = body.kind === 'revoke' || body.kind === 'delete';
    const need = ends ? this.needToEnd(machine, body.author) : mayManageFleet;
    checkAuthority(this.team, entry, need, this.citationAt(this.length));
    if (body.kind === 'ticket') {
      demand(!machine, entry, 'brings a ticket that the fleet has seen before');
      this.issue(entry, body);
    } else {
      demand(machine && !machine.deleted, entry, 'names no machine');
      if (body.kind === 'confirm') this.confirm(entry, machine, body.enrolment);
      else this.end(entry, machine, body.kind === 'delete');
    }
    this.add(entry);
    this.citations.push(body.teamHead.number);
  }

  /** Signs the next entry and appends it. */
  write(signer: Signer, draft: Draft<FleetBody>, time = Date.now()): Entry {
    const header = { ...this.nextHeader(this.team.id, signer.id, time), teamHead: this.team.head };
    const entry = signEntry(signer, { ...header, ...draft });
    this.append(entry);
    return entry;
  }

  /** A chain to try entries on, leaving this one as it is. */
  copy(team = this.team): FleetChain {
    const copy = new FleetChain(team);
    this.shareEntriesWith(copy);
    copy.citations = [...this.citations];
    copy.list = this.list.copy();
    return copy;
  }

  protected get checked(): Checked {
    return { underTeam: this.team.length, withFleet: 0 };
  }

  protected toState(): FleetState {
    return { live: this.list.live(), citations: [...this.citations] };
  }

  protected override toPacked(): string {
    return this.list.packEnded();
  }

  protected fromState({ live, citations }: FleetState, _: KeptChain, packed: () => string): void {
    this.citations = [...citations];
    this.list.fromState(live, packed);
    if (this.last) checkNotCutOff(this.team, this.last);
  }

  private issue(entry: Entry, body: Extract<FleetBody, { kind: 'ticket' }>): void {
    const { name, ticket, expires, portable } = body;
    checkLifetime(entry, expires, LIMITS.machineTicketMs);
    demand(!this.liveNamed(name), entry, `takes the name ${name}, which a machine has`);
    const id = ticketId(ticket);
    const origin = {
      createdAt: body.time,
      issuedBy: body.number,
      issuer: body.author,
      issuedUnder: body.teamHead.number,
    };
    this.list.put({
      id,
      name,
      ticket,
      expires,
      portable,
      ...origin,
      keys: null,
      endedBy: null,
      deleted: false,
    });
  }

  private confirm(entry: Entry<FleetBody>, machine: Machine, enrolment: string): void {
    const publicKeys = verifyEnrolment(enrolment, machine, this.team.id, entry.seenBefore);
    demand(
      this.isTicketOpen(machine, entry.body.teamHead.number),
      entry,
      'confirms a ticket that is not open',
    );
    const fingerprint = fingerprintOf(publicKeys);
    demand(!this.withFingerprint(fingerprint), entry, 'brings a key that the fleet has seen before');
    this.list.put({
      ...machine,
      keys: { fingerprint, publicKeys, confirmedBy: entry.body.number },
    });
  }

  private end(entry: Entry, machine: Machine, deleted: boolean): void {
    demand(deleted || machine.endedBy === null, entry, 'revokes a machine twice');
    this.list.put({ ...machine, endedBy: machine.endedBy ?? entry.body.number, deleted });
  }
}
