import { hasCode, LIMITS, SealpostError } from '@sealpost/protocol';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import { rememberedHeads, type SetChain, type TeamView, TrustError } from '@sealpost/trust';
import { encodeContent } from '../sealed/content.ts';
import { isFaultOfVersion } from '../sealed/opening.ts';
import { MEMBER_MEMORY_FILE, NEW_MEMBER_MEMORY } from '../store/memory-files.ts';
import { RefusedError } from '../transport/errors.ts';
import { liveSetNames } from './lookup.ts';
import { checkIsAdmin, findMemberEver, writeListing } from './people.ts';
import { writeVersion } from './publishing.ts';
import { unseal } from './reading.ts';
import type { Batch, MemberSession } from './session.ts';
import { shareKeys } from './sharing.ts';

export interface Losses {
  resentEntries: number;
  /** Sets whose newest versions are gone. `fallback` is published again; null if none is left that this admin can open. */
  sets: { set: string; lostVersions: number[]; fallback: number | null }[];
  /** Open invites, and machines that have no grant yet: a restore ends their tickets. */
  invites: number;
  machines: string[];
}

type Standing = ReplyOf<typeof routes.resend>;

const BATCH_BYTES = 3 * 2 ** 20;
/** With one more set of the largest size, and its wraps, a request stays within the server's limit. */
const REPUBLISHED_BYTES = 8 * 2 ** 20;
/** About what a set's entry, or a wrap, takes in a request. */
const ENTRY_BYTES = 1000;

async function resend(session: MemberSession, entries: readonly string[]): Promise<Standing> {
  let [batch, bytes] = [[] as string[], 0];
  for (const entry of entries) {
    if (bytes + entry.length > BATCH_BYTES && batch.length > 0) {
      await session.call(routes.resend, { entries: batch });
      [batch, bytes] = [[], 0];
    }
    batch.push(entry);
    bytes += entry.length;
  }
  return session.call(routes.resend, { entries: batch });
}

/** The team chain goes first and whole: until it has that, the server may not know this admin. */
async function sendBack(session: MemberSession): Promise<Standing & { resent: number }> {
  // The backup may hold an earlier restore that this computer has yet to take, and that dropped what it remembers.
  await session.catchUp().catch((error: unknown) => {
    if (!(error instanceof TrustError || error instanceof RefusedError)) throw error;
  });
  const memory = session.home.read(MEMBER_MEMORY_FILE) ?? NEW_MEMBER_MEMORY;
  await resend(session, memory.team);
  const { chains } = await session.call(routes.catchUp, { heads: rememberedHeads(memory) });
  const lacking = (name: string): string[] =>
    chains[name]?.from === 1 ? (memory.chains[name] ?? []).slice(chains[name].entries.length) : [];
  const entries = [...new Set(['fleet', ...Object.keys(memory.chains)])].flatMap(lacking);
  return { ...(await resend(session, entries)), resent: entries.length };
}

/** A set whose current version is gone, with the newest that is left, if this admin can use that. */
interface Gap {
  set: SetChain;
  lostVersions: number[];
  left: { version: number; json: string; key: Buffer } | undefined;
}

/** No writer's bad version may stand in the way: until the restore is accepted, nobody can mend it. */
async function openLeft(
  session: MemberSession,
  view: TeamView,
  set: SetChain,
  version: number,
): Promise<Gap['left']> {
  const target = set.versions.get(version);
  if (!target || view.isInDispute(set.name)) return undefined;
  try {
    const { content, historyKey } = await unseal(session, set, target);
    return { version, json: encodeContent(content), key: historyKey };
  } catch (error) {
    if (isFaultOfVersion(error) || hasCode(error, 'set_too_large')) return undefined;
    throw error;
  }
}

async function findGaps(session: MemberSession, view: TeamView, { held }: Standing): Promise<Gap[]> {
  const newestOf = new Map(held.map(({ set, version }) => [set, version]));
  const gaps: Gap[] = [];
  for (const name of liveSetNames(view)) {
    const [set, newest = 0] = [view.set(name), newestOf.get(name)];
    const lostVersions = [...set.versions.keys()].filter((version) => version > newest);
    if (lostVersions.length > 0)
      gaps.push({ set, lostVersions, left: await openLeft(session, view, set, newest) });
  }
  return gaps;
}

function lossesOf(view: TeamView, gaps: readonly Gap[], resentEntries: number): Losses {
  return {
    resentEntries,
    sets: gaps.map(({ set, lostVersions, left }) => ({
      set: set.name,
      lostVersions,
      fallback: left?.version ?? null,
    })),
    invites: [...view.team.roster.invites.values()].filter(({ status }) => status === 'open').length,
    machines: [...view.fleet.machines.values()]
      .filter((machine) => view.fleet.isTicketOpen(machine))
      .map(({ name }) => name),
  };
}

/** Publishes again what is left of each set, so that deploys go on. Returns the gaps that did not fit the request. */
function republish(session: MemberSession, view: TeamView, batch: Batch, gaps: readonly Gap[]): Gap[] {
  const bytesIn = ({ versions, wraps }: Batch): number =>
    versions.reduce(
      (sum, { ciphertext }) => sum + ciphertext.length + ENTRY_BYTES,
      wraps.length * ENTRY_BYTES,
    );
  for (const [index, { set: known, left }] of gaps.entries()) {
    if (bytesIn(batch) > REPUBLISHED_BYTES) return gaps.slice(index);
    const set = view.set(known.name);
    // Someone may have pushed since the restore was accepted.
    if (!left || set.current?.content.hash !== known.current?.content.hash) continue;
    try {
      writeVersion(session, view, batch, { set, json: left.json, earlier: left });
    } catch (error) {
      // Its facts can take a set that was made to be as large as possible past the limit.
      if (!hasCode(error, 'set_too_large')) throw error;
    }
  }
  return [];
}

/** `approve` sees what is lost before anything is signed, and throws to decline. */
export async function acceptRestore(
  session: MemberSession,
  { force, approve }: { force: boolean; approve: (losses: Losses) => Promise<void> },
): Promise<Losses> {
  const standing = await sendBack(session);
  if (!standing.pending && !force) {
    const hint =
      'if other clients see a rollback all the same, run it where the most is remembered, or pass --force';
    throw new SealpostError(
      'no_restore',
      'the server awaits no restore, and holds all that this computer knows',
      hint,
    );
  }
  const before = await session.catchUp();
  checkIsAdmin(before);
  const gaps = await findGaps(session, before, standing);
  const losses = lossesOf(before, gaps, standing.resent);
  try {
    // Asked before anything is signed, since a restore is judged by its time.
    await approve(losses);
    const accept = (view: TeamView, batch: Batch): Gap[] => {
      writeListing(session, view, batch, { kind: 'restore' });
      return republish(session, view, batch, gaps);
    };
    let rest = await session.commit(accept, { urgent: true });
    while (rest.length > 0)
      rest = await session.commit((view, batch) => republish(session, view, batch, rest));
  } finally {
    for (const { left } of gaps) left?.key.fill(0);
  }
  await shareKeys(session);
  return losses;
}

/** Tells clients that hold a member or machine in dispute that the access which came back is meant. */
export function waiveWithdrawal(session: MemberSession, name: string): Promise<string[]> {
  return session.commit((view, batch) => {
    checkIsAdmin(view);
    const machine = view.team.roster.memberNamed(name) ? undefined : view.fleet.liveNamed(name);
    const used = machine
      ? [machine.keys?.fingerprint]
      : findMemberEver(view, { name }).history.flatMap(({ keys }) => keys);
    const keys = [...new Set(used)].filter((key) => key !== undefined).slice(-LIMITS.machinesPerEntry);
    batch.entries.push(view.team.write(session.identity, { kind: 'waive', keys }));
    return keys;
  });
}
