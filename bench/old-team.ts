// Three years of a team's life, written through the server in a hundred rounds. One admin signs it all.
import type { MemberSession } from '@sealpost/client';
import {
  commitmentTo,
  dataKeyOf,
  decodeJoinToken,
  digest,
  loadIdentity,
  newHistoryKey,
  sealJson,
  sealLink,
  SUITE,
  ticketFromSeed,
} from '@sealpost/crypto';
import { LIMITS } from '@sealpost/protocol';
import { routes } from '@sealpost/protocol/routes';
import { type Rights, type TeamView, writeEnrolment, writeKeyStatement } from '@sealpost/trust';
import { wrapFor } from '../libs/client/src/member/secrets/reading/history-keys.ts';
import { writeTicket } from '../libs/client/src/member/fleet/machines.ts';
import { issueInvite, writeListing } from '../libs/client/src/member/people/people.ts';
import type { Batch } from '../libs/client/src/member/session.ts';
import { SignedClient } from '../libs/client/src/transport/signed-client.ts';
import { callRoute } from '../libs/client/src/transport/api.ts';
import { testKeys } from '../libs/crypto/test/identities.ts';
import { SET } from './fill.ts';

/** Each round brings a member, three sets, 30 machines and 100 versions, a fifth of them in `SET`. */
export interface Age {
  rounds: number;
  /** Release 0.1.0 stores the same bytes, but that an invite always lists its sets itself. */
  asOldRelease: boolean;
}

const ENVS = ['dev', 'staging', 'prod'];
const MACHINES_A_ROUND = 30;

const labelOf = (index: number): string => (index === 0 ? 'api' : `svc${index}`);
const newBatch = (): Batch => ({ entries: [], versions: [], wraps: [] });

export function rightsOfMember(index: number): Rights {
  if (index % 20 === 10) return { role: 'admin', access: [] };
  const access = [
    { pattern: '*/dev', level: 'read' },
    { pattern: `${labelOf(index)}/*`, level: 'write' },
  ] as const;
  return { role: 'developer', access: [...access] };
}

/** Keeps one view and every newest key, where a client would fetch them for each command. */
class Chronicler {
  view: TeamView;
  private readonly keys = new Map<string, Buffer>();
  private readonly session: MemberSession;

  constructor(session: MemberSession, view: TeamView) {
    this.session = session;
    this.view = view;
  }

  async send(write: (batch: Batch) => unknown): Promise<void> {
    const batch = newBatch();
    await write(batch);
    await this.session.call(routes.append, { ...batch, entries: batch.entries.map(({ text }) => text) });
  }

  version(batch: Batch, name: string): void {
    const set = this.view.set(name);
    const id = { team: this.view.team.id, set: name, version: set.versionNumber + 1 };
    const [key, earlier] = [newHistoryKey(), this.keys.get(name)];
    const variables = Array.from({ length: 20 }, (_, index) => ({
      name: `SECRET_${index}`,
      value: `value-${index === 0 ? id.version : index}-0123456789abcdef0123456789`,
      changedAt: Date.now(),
    }));
    const sealed = sealJson(dataKeyOf(key, id), id, JSON.stringify({ variables }));
    const content = {
      suite: SUITE,
      hash: digest('ciphertext', sealed),
      commitment: commitmentTo(dataKeyOf(key, id), id),
    } as const;
    const link = earlier ? sealLink(key, id, { version: id.version - 1, key: earlier }) : null;
    batch.entries.push(set.write(this.session.identity, { kind: 'version', content, link }));
    batch.versions.push({ set: name, version: id.version, ciphertext: sealed.toString('base64url') });
    this.keys.set(name, key);
  }

  /** Only the newest versions are wrapped: the others open through their links. */
  async wrapNewest(): Promise<void> {
    const wraps = [...this.keys].flatMap(([name, key]) => {
      const { current } = this.view.set(name);
      return current ? wrapFor(this.view.recipients(name), key, current) : [];
    });
    await this.session.call(routes.addWraps, { wraps, replace: true });
  }

  async member(index: number): Promise<string> {
    const { session, view } = this;
    const name = `member-${index}`;
    let token = '';
    await this.send((batch) => {
      ({ token } = issueInvite(session, view, batch, {
        lifetimeMs: 3_600_000,
        draft: (ticket) => ({ kind: 'invite', ...ticket, name, ...rightsOfMember(index) }),
      }));
    });
    const [ticket, identity] = [
      ticketFromSeed(decodeJoinToken('spi_', token).seed),
      loadIdentity(testKeys()),
    ];
    const statement = writeKeyStatement(identity, { team: view.team.id, for: ticket.id });
    const entries = [view.team.write(ticket, { kind: 'join', name, statement }).text];
    const client = new SignedClient(session.address, view.team.id, ticket);
    await callRoute(client, routes.append, { ...newBatch(), entries }).finally(() => client.close());
    return identity.id;
  }

  async machine(batch: Batch, name: string, set: string): Promise<string> {
    const { session, view } = this;
    const identity = loadIdentity(testKeys());
    const { ticket } = await writeTicket(session, view, batch, {
      name,
      portable: true,
      lifetimeMs: LIMITS.machineTicketMs,
    });
    const enrolment = writeEnrolment(identity, ticket, view.team.id);
    batch.entries.push(
      view.fleet.write(session.identity, { kind: 'confirm', machine: ticket.id, enrolment }),
      view.set(set).write(session.identity, { kind: 'grant', machines: [identity.id] }),
    );
    return ticket.id;
  }
}

/** Six in ten of the members leave, and nine in ten of the machines are revoked. */
export async function age(session: MemberSession, { rounds, asOldRelease }: Age): Promise<void> {
  const sets = Array.from(
    { length: 3 * rounds },
    (_, index) => `${labelOf(index % rounds)}/${ENVS[Math.floor(index / rounds)] ?? ''}`,
  );
  session.client.patience = { retryMs: 0, timeoutMs: 300_000 };
  const chronicler = new Chronicler(session, await session.catchUp());
  await chronicler.send((batch) => sets.forEach((set) => chronicler.version(batch, set)));
  // A listing names only the sets that its view has fetched.
  const view = (chronicler.view = await session.catchUp());
  session.hasOldServer = asOldRelease;
  const [members, machines] = [[] as string[], [] as string[]];
  for (let [round, turn] = [0, 0]; round < rounds; round++) {
    members.push(await chronicler.member(round));
    await chronicler.send(async (batch) => {
      for (let count = 0; count < MACHINES_A_ROUND; count++, turn++)
        machines.push(await chronicler.machine(batch, `machine-${turn}`, `${labelOf(turn % rounds)}/prod`));
      for (const machine of machines.splice(0, machines.length - (MACHINES_A_ROUND * rounds) / 10))
        batch.entries.push(view.fleet.write(session.identity, { kind: 'revoke', machine }));
      for (let count = 0; count < 97; count++)
        chronicler.version(batch, count < 20 ? SET : (sets[(77 * round + count) % sets.length] ?? SET));
      for (const member of members.splice(0, members.length - 0.4 * rounds))
        writeListing(session, view, batch, { kind: 'remove', member });
    });
  }
  await chronicler.wrapNewest();
  await session.catchUp();
}
