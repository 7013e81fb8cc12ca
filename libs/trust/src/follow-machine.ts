import { type Head, type Heads, sameHead, type Segment } from '@sealpost/protocol';
import { checkAuthority } from './authority.ts';
import { checkPlace, fork, rollback } from './chain.ts';
import { checkUndisputed, type Dispute, disputedEntry, unsettled } from './disputes.ts';
import { decodeUnverifiedEntry, describeEntry, type Entry } from './entry.ts';
import type { SetBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';
import { disputesAfterRestore, followTeam, type Pinned, type TeamMemory } from './follow-team.ts';
import { mayWrite } from './rights.ts';
import type { TeamChain } from './team-chain.ts';

/** A set's head, with the version that it restates. */
export interface SeenSet extends Head {
  version: number;
  ciphertextHash: string | null;
}

/** What a machine remembers: the team chain, and only the head of each set. */
export interface MachineMemory extends TeamMemory {
  sets: Record<string, SeenSet>;
}

function checkNotBefore(chain: string, offered: Head, known: Head): void {
  if (offered.number < known.number) throw rollback(chain, offered.number, known);
  if (offered.number === known.number && offered.hash !== known.hash) throw fork(chain, offered, known);
}

/** Rule 1 for a client that sees only heads. */
export function checkSetMovesForward(chain: string, offered: SeenSet, known: SeenSet | undefined): void {
  if (!known) return;
  checkNotBefore(chain, offered, known);
  if (offered.version < known.version) {
    const message = `rollback: the server offers version ${offered.version} of ${chain}, but ${known.version} is known to exist`;
    throw new TrustError('rollback', message);
  }
  // Only a deletion changes what a version number stands for, and nothing undoes one.
  if (offered.version === known.version && ![known.ciphertextHash, null].includes(offered.ciphertextHash)) {
    throw new TrustError(
      'fork',
      `fork: the server offers another version ${known.version} of ${chain} than is known`,
    );
  }
}

function verifyHead(team: TeamChain, pinned: Pinned, name: string, text: string): Entry<SetBody> {
  const entry = decodeUnverifiedEntry(text);
  checkPlace<SetBody>(entry, team.id, name);
  checkAuthority(team, entry, (rights) => mayWrite(rights, name), 0);
  for (const floor of team.floorsOf(name))
    checkNotBefore(name, { number: entry.body.number, hash: entry.hash }, floor);
  // Any grant to this machine came after its ticket, so even on its first run it refuses what is older.
  if (
    entry.body.fleetHead.number < pinned.fleetHead.number ||
    entry.body.teamHead.number < pinned.teamHead.number
  ) {
    throw new TrustError('rollback', `rollback: ${describeEntry(entry)} is older than this machine`);
  }
  return entry;
}

function checkHeadUndisputed({ body, hash }: Entry, disputes: readonly Dispute[]): void {
  const head = { number: body.number, hash };
  const dispute = disputes.find(
    ({ key, trusted }) => key === body.author && !sameHead(trusted[body.chain], head),
  );
  if (dispute) throw disputedEntry(dispute, body.chain);
}

/** Verifies a reply against what was remembered before the request. Its work does not grow with fleet or history. */
export function followAsMachine(
  pinned: Pinned,
  memory: MachineMemory,
  segment: Segment,
  servedHeads: readonly { set: string; head: string }[],
): { team: TeamChain; heads: SetBody[]; memory: MachineMemory } {
  const { team, restores, restored } = followTeam(pinned, memory, segment);
  const seenHeads: Heads = memory.sets;
  const disputes = unsettled(
    team,
    restored ? disputesAfterRestore(memory, team, restored, seenHeads).disputes : memory.disputes,
  );
  if (servedHeads.length > 0) checkUndisputed(team.entries, disputes);
  const sets = restored ? {} : { ...memory.sets };
  const heads = servedHeads.map(({ set, head }) => {
    const entry = verifyHead(team, pinned, set, head);
    const { number, version, content } = entry.body;
    const seen = { number, hash: entry.hash, version, ciphertextHash: content?.hash ?? null };
    checkSetMovesForward(set, seen, sets[set]);
    checkHeadUndisputed(entry, disputes);
    sets[set] = seen;
    return entry.body;
  });
  return { team, heads, memory: { team: team.entries.map((entry) => entry.text), restores, disputes, sets } };
}
