import { unwrapUnverifiedKey, wiping } from '@sealpost/crypto';
import {
  AGENT_PATHS,
  EMPTY_HEAD,
  hasCode,
  type Head,
  sameHead,
  SealpostError,
  type Segment,
  type SetContent,
  setFlags,
} from '@sealpost/protocol';
import { followAsMachine, headOfEntries, type MachineMemory, type SetBody } from '@sealpost/trust';
import { badWrap, checkCiphertext, isDataKeyOf, openContent } from '../sealed/opening.ts';
import { badReply, RefusedError } from '../transport/errors.ts';
import { type Patience, SignedClient } from '../transport/signed-client.ts';
import type { MachineCredentials } from './credentials.ts';
import { isDeliveryReply, isMachineReply } from './replies.ts';

export interface OpenedSet {
  set: string;
  version: number;
  content: SetContent;
}

export interface MachineStanding {
  teamHead: Head;
  sets: { set: string; version: number; head: Head }[];
}

function hasNews(before: MachineMemory, after: MachineMemory): boolean {
  return (
    before.team.at(-1) !== after.team.at(-1) ||
    Object.entries(after.sets).some(([name, seen]) => !sameHead(seen, before.sets[name]))
  );
}

/** A machine's dealings with its server. */
export class MachineSession {
  readonly credentials: MachineCredentials;
  private readonly client: SignedClient;

  constructor(credentials: MachineCredentials, patience: Patience) {
    this.credentials = credentials;
    this.client = new SignedClient(
      credentials.anchor.server,
      credentials.anchor.team,
      credentials.identity,
      patience,
    );
  }

  get serverUrl(): string {
    return this.client.url;
  }

  /** Fetches, verifies and opens the current version of each set: all of them, or it throws. */
  async fetch(sets: readonly string[]): Promise<OpenedSet[]> {
    const memory = this.credentials.recall();
    const body = { team: headOfEntries(memory.team) ?? EMPTY_HEAD, sets };
    const reply = await this.client
      .call({ method: 'POST', path: AGENT_PATHS.deliver, body, isReply: isDeliveryReply })
      .catch((error: unknown) => {
        throw this.explain(error, sets);
      });
    if (reply.sets.length !== sets.length) throw badReply(AGENT_PATHS.deliver);
    const offered = reply.sets.map((delivered, index) => ({ ...delivered, set: sets[index] ?? '' }));
    const { heads } = await this.follow(memory, reply.team, offered);
    return heads.map((head, index) =>
      this.open(head, offered[index]?.ciphertext ?? '', offered[index]?.wrap ?? null),
    );
  }

  /** The verified heads of the sets that the server says are granted. No ciphertext moves. */
  async standing(): Promise<MachineStanding> {
    const memory = this.credentials.recall();
    const body = { team: headOfEntries(memory.team) ?? EMPTY_HEAD };
    const reply = await this.client.call({
      method: 'POST',
      path: AGENT_PATHS.machine,
      body,
      isReply: isMachineReply,
    });
    const { team, memory: known } = await this.follow(memory, reply.team, reply.sets);
    const sets = Object.entries(known.sets)
      .filter(([name]) => reply.sets.some(({ set }) => set === name))
      .map(([set, { version, number, hash }]) => ({ set, version, head: { number, hash } }));
    return { teamHead: team.head, sets };
  }

  close(): void {
    this.client.close();
  }

  private async follow(
    memory: MachineMemory,
    team: Segment,
    heads: { set: string; head: string }[],
  ): Promise<ReturnType<typeof followAsMachine>> {
    const followed = followAsMachine(this.credentials.anchor, memory, team, heads);
    if (hasNews(memory, followed.memory)) await this.credentials.remember(followed.memory);
    return followed;
  }

  private open(
    { team, chain: set, version, content }: SetBody,
    sealed: string,
    wrap: string | null,
  ): OpenedSet {
    if (!content)
      throw new SealpostError('not_found', `${set} has been deleted`, 'push it and grant it again');
    const signed = { team, set, version, content };
    const ciphertext = checkCiphertext(signed, sealed);
    if (wrap === null) {
      const hint = 'a member who can read the set must run "sealpost sync"';
      throw new SealpostError(
        'key_pending',
        `version ${version} of ${set} has no key for this machine yet`,
        hint,
      );
    }
    const dataKey = unwrapUnverifiedKey(wrap, signed, this.credentials.identity);
    if (!dataKey) throw badWrap(signed);
    return wiping(dataKey, () => {
      if (!isDataKeyOf(signed, dataKey)) throw badWrap(signed);
      return { set, version, content: openContent(signed, dataKey, ciphertext) };
    });
  }

  private explain(error: unknown, sets: readonly string[]): unknown {
    if (!(error instanceof RefusedError) || !hasCode(error, 'not_found')) return error;
    const set = sets.find((name) => error.message.includes(` ${name} `)) ?? sets[0] ?? '';
    const hint = `check the name with "sealpost-agent status", or grant it: sealpost grant --machine ${this.credentials.name} ${setFlags(set)}`;
    return new RefusedError('not_found', `${set} does not exist, or is not granted to this machine`, hint);
  }
}
