import { randomBytes } from 'node:crypto';
import { newTicket, SUITE } from '@sealpost/crypto';
import { EMPTY_HEAD } from '@sealpost/protocol';
import { expect } from 'vitest';
import { testIdentity } from '../../crypto/test/identities.ts';
import { signEntry } from '../src/entry.ts';
import {
  FleetChain,
  followAsMachine,
  followAsMember,
  headsConcerned,
  NOTHING_KEPT,
  SetChain,
  TeamChain,
  writeEnrolment,
  writeKeyStatement,
} from '../src/index.ts';

export const NO_MEMORY = { team: NOTHING_KEPT, restores: [], disputes: [], chains: {}, sets: {} };
export const ADMIN = { role: 'admin', access: [] };
export const developer = (...rules) => ({
  role: 'developer',
  access: rules.map((rule) => ({ pattern: rule.split(':')[0], level: rule.split(':')[1] })),
});
export const refusal = (code, message = '') =>
  expect.objectContaining({ code, message: expect.stringContaining(message) });
export const someContent = () => ({
  suite: SUITE,
  hash: randomBytes(32).toString('hex'),
  commitment: 'c'.repeat(64),
});

/** All chains of a team, with no server: alice is its founder. `branch()` gives a history that can go another way. */
export class World {
  sets = new Map();

  constructor(from?) {
    this.alice = from?.alice ?? testIdentity();
    if (from) {
      this.team = from.team.copy();
      this.fleet = from.fleet.copy(this.team);
      for (const [name, set] of from.sets) this.sets.set(name, set.copy(this.fleet));
    } else {
      const founding = TeamChain.founding(this.alice, 'alice');
      this.team = new TeamChain(founding.hash);
      this.team.append(founding);
      this.fleet = new FleetChain(this.team);
    }
    this.pinned = { team: this.team.id, teamHead: this.team.headAt(1), fleetHead: EMPTY_HEAD };
  }

  branch() {
    return new World(this);
  }

  set(name = 'api/prod') {
    if (!this.sets.has(name)) this.sets.set(name, new SetChain(name, this.fleet));
    return this.sets.get(name);
  }

  get chains() {
    return [this.team, this.fleet, ...this.sets.values()];
  }

  get heads() {
    return Object.fromEntries(this.chains.map((chain) => [chain.name, chain.head]));
  }

  /** Writes a team entry that lists heads. */
  listing(author, draft, time?) {
    return this.team.write(
      author,
      {
        ...draft,
        heads: headsConcerned(this.team, author.id, draft, this.heads),
      },
      time,
    );
  }

  invite(rights, by = this.alice, name = null) {
    const ticket = newTicket();
    this.listing(by, {
      kind: 'invite',
      ticket: ticket.publicKey,
      expires: Date.now() + 60_000,
      name,
      ...rights,
    });
    return ticket;
  }

  join(ticket, name, identity = testIdentity()) {
    this.team.write(ticket, {
      kind: 'join',
      name,
      statement: writeKeyStatement(identity, { team: this.team.id, for: ticket.id }),
    });
    return identity;
  }

  member(name, rights, by = this.alice) {
    return this.join(this.invite(rights, by), name);
  }

  recoveryKey(member, identity = testIdentity()) {
    const claim = { team: this.team.id, for: this.team.roster.keys.get(member.id).member.id };
    this.listing(member, { kind: 'recovery', statement: writeKeyStatement(identity, claim) });
    return identity;
  }

  reset(member, by = this.alice, keepRecovery = false) {
    const ticket = newTicket();
    this.listing(by, {
      kind: 'reset',
      member: member.id,
      ticket: ticket.publicKey,
      expires: Date.now() + 60_000,
      keepRecovery,
    });
    return ticket;
  }

  ticket(name, by = this.alice) {
    const ticket = newTicket();
    this.fleet.write(by, {
      kind: 'ticket',
      name,
      ticket: ticket.publicKey,
      expires: Date.now() + 60_000,
      portable: false,
    });
    return ticket;
  }

  confirm(ticket, by = this.alice, identity = testIdentity()) {
    this.fleet.write(by, {
      kind: 'confirm',
      machine: ticket.id,
      enrolment: writeEnrolment(identity, ticket, this.team.id),
    });
    return { ...identity, machine: ticket.id };
  }

  machine(name, by = this.alice) {
    return this.confirm(this.ticket(name, by), by);
  }

  push(by = this.alice, name = 'api/prod') {
    return this.set(name).write(by, { kind: 'version', content: someContent(), link: null });
  }

  /** Signs a chain's next entry with fields of the test's choosing, and leaves the chain as it is. */
  forge(author, chain, fields) {
    const last = chain.entries.at(-1);
    return signEntry(author, {
      ...last.body,
      number: last.body.number + 1,
      previous: last.hash,
      author: author.id,
      ...fields,
    });
  }

  served(extra = {}) {
    const texts = (chain) => [...chain.entries, ...(extra[chain.name] ?? [])].map((entry) => entry.text);
    return Object.fromEntries(this.chains.map((chain) => [chain.name, { from: 1, entries: texts(chain) }]));
  }

  asMember(self = this.alice, memory = NO_MEMORY, extra = {}) {
    return followAsMember(this.pinned, self.id, memory, this.served(extra));
  }

  asMachine(memory = NO_MEMORY, head = this.set().entries.at(-1), pinned = this.pinned) {
    const { team, 'api/prod': history } = this.served();
    return followAsMachine(pinned, memory, team, [{ set: 'api/prod', head: head.text, history }]).memory;
  }
}
