import { Inject, Injectable } from '@nestjs/common';
import { ZERO_HASH } from '@sealpost/protocol';
import { type Invite, isActive, keyExpiryOf, type Machine } from '@sealpost/trust';
import type { Snapshot } from '../chains/index.ts';
import { Database } from '../platform/database/database.ts';
import type { Caller } from '../platform/http/caller.ts';
import { Refusal } from '../platform/http/refusal.ts';

/** A key that the server knows. */
export interface KnownSigner extends Pick<Caller, 'kind' | 'name'> {
  publicKey: string;
  /** The team id that its signatures name. */
  team: string;
  /** Why it may no longer call. Only its holder is told. */
  barred?: Refusal | undefined;
  /** A later entry can lift the bar. */
  isSuspended?: boolean;
}

function inviteBar(invite: Invite): Refusal | undefined {
  if (invite.status === 'used') return new Refusal('token_used', 'this invite has been used');
  if (invite.status === 'cancelled') return new Refusal('token_expired', 'this invite has been cancelled');
  return Date.now() >= invite.expires ? new Refusal('token_expired', 'this invite has expired') : undefined;
}

function machineBar({ fleet }: Snapshot, machine: Machine): Refusal | undefined {
  if (machine.endedBy !== null)
    return new Refusal('access_revoked', `the machine ${machine.name} has been revoked`);
  const expiry = keyExpiryOf(machine) ?? Infinity;
  if (Date.now() >= expiry)
    return new Refusal(
      'access_revoked',
      `the key of ${machine.name} expired at ${new Date(expiry).toISOString()}`,
    );
  if (machine.keys || fleet.isTicketOpen(machine)) return undefined;
  return new Refusal('access_revoked', `the token of ${machine.name} was withdrawn before its first grant`);
}

@Injectable()
export class Signers {
  constructor(@Inject(Database) private readonly database: Database) {}

  async find(snapshot: Snapshot, id: string): Promise<KnownSigner | undefined> {
    return (
      this.inChains(snapshot, id) ??
      (await this.unconfirmedMachine(snapshot, id)) ??
      (await this.setupTicket(id))
    );
  }

  private inChains(snapshot: Snapshot, id: string): KnownSigner | undefined {
    const { fleet } = snapshot;
    const { id: team, roster } = snapshot.team;
    const key = roster.keys.get(id);
    if (key) {
      const { name, status } = key.member;
      const why =
        status === 'active' ? `this key of ${name} has been replaced` : `${name} has been ${status}`;
      const barred = isActive(roster.rightsOf(id)) ? undefined : new Refusal('access_revoked', why);
      const isSuspended = status === 'suspended';
      return { kind: 'member', name, team, publicKey: key.publicKeys.ed25519, barred, isSuspended };
    }
    const invite = roster.invites.get(id);
    if (invite)
      return {
        kind: 'invite-ticket',
        name: invite.name,
        team,
        publicKey: invite.ticket,
        barred: inviteBar(invite),
      };
    const confirmed = fleet.withFingerprint(id);
    const machine = confirmed ?? fleet.machines.get(id);
    if (!machine) return undefined;
    const known = { name: machine.name, team, barred: machineBar(snapshot, machine) };
    return confirmed?.keys?.publicKeys
      ? { ...known, kind: 'machine', publicKey: confirmed.keys.publicKeys.ed25519 }
      : { ...known, kind: 'machine-ticket', publicKey: machine.ticket };
  }

  private async unconfirmedMachine(
    snapshot: Snapshot,
    fingerprint: string,
  ): Promise<KnownSigner | undefined> {
    const enrolment = await this.database.prisma.enrolment.findUnique({ where: { fingerprint } });
    const machine = enrolment && snapshot.fleet.machines.get(enrolment.machine);
    if (!machine || machine.keys) return undefined;
    const barred = machineBar(snapshot, machine);
    return {
      kind: 'machine',
      name: machine.name,
      team: snapshot.team.id,
      publicKey: enrolment.signingKey,
      barred,
    };
  }

  private async setupTicket(id: string): Promise<KnownSigner | undefined> {
    const ticket = await this.database.prisma.setupTicket.findUnique({ where: { id } });
    return ticket
      ? { kind: 'setup-ticket', name: null, team: ZERO_HASH, publicKey: ticket.publicKey }
      : undefined;
  }
}
