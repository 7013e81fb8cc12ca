import { hasCode, SealpostError } from '@sealpost/protocol';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import { rememberedHeads, type TeamView, type Version } from '@sealpost/trust';
import { encodeContent } from '../sealed/content.ts';
import { MEMBER_MEMORY_FILE, NEW_MEMBER_MEMORY } from '../store/memory-files.ts';
import { findMachine, liveSetNames } from './lookup.ts';
import { checkIsAdmin, findMember, writeListing } from './people.ts';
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
  const memory = session.home.read(MEMBER_MEMORY_FILE) ?? NEW_MEMBER_MEMORY;
  await resend(session, memory.team);
  const { chains } = await session.call(routes.catchUp, { heads: rememberedHeads(memory) });
  const lacking = (name: string): string[] =>
    chains[name]?.from === 1 ? (memory.chains[name] ?? []).slice(chains[name].entries.length) : [];
  const entries = [...new Set(['fleet', ...Object.keys(memory.chains)])].flatMap(lacking);
  return { ...(await resend(session, entries)), resent: entries.length };
}

async function openIfPossible(
  session: MemberSession,
  view: TeamView,
  name: string,
  version: Version | undefined,
): Promise<Awaited<ReturnType<typeof unseal>> | undefined> {
  try {
    return version && (await unseal(session, view.undisputedSet(name), version));
  } catch (error) {
    if (hasCode(error, 'key_pending', 'bad_wrap', 'not_found')) return undefined;
    throw error;
  }
}

/** Publishes again the newest version that is left of each set whose current one is gone, so that deploys go on. */
async function republish(
  session: MemberSession,
  view: TeamView,
  batch: Batch,
  { held }: Standing,
): Promise<Losses['sets']> {
  const lost: Losses['sets'] = [];
  for (const name of liveSetNames(view)) {
    const set = view.set(name);
    const newest = held.find((item) => item.set === name)?.version ?? 0;
    const lostVersions = [...set.versions.keys()].filter((version) => version > newest);
    if (lostVersions.length === 0) continue;
    const left = await openIfPossible(session, view, name, set.versions.get(newest));
    lost.push({ set: name, lostVersions, fallback: left ? newest : null });
    if (!left) continue;
    writeVersion(session, view, batch, {
      set,
      json: encodeContent(left.content),
      earlier: { version: newest, key: left.historyKey },
    });
    left.historyKey.fill(0);
  }
  return lost;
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
  const losses = await session.commit(async (view, batch) => {
    checkIsAdmin(view);
    const invites = [...view.team.roster.invites.values()].filter(({ status }) => status === 'open').length;
    const machines = [...view.fleet.machines.values()]
      .filter((machine) => view.fleet.isTicketOpen(machine))
      .map(({ name }) => name);
    writeListing(session, view, batch, { kind: 'restore' });
    const found = {
      resentEntries: standing.resent,
      sets: await republish(session, view, batch, standing),
      invites,
      machines,
    };
    await approve(found);
    return found;
  });
  await shareKeys(session);
  return losses;
}

/** Tells clients that hold a member or machine in dispute that the access which came back is meant. */
export function waiveWithdrawal(session: MemberSession, name: string): Promise<string[]> {
  return session.commit((view, batch) => {
    checkIsAdmin(view);
    const member =
      view.fleet.liveNamed(name) && !view.team.roster.memberNamed(name)
        ? undefined
        : findMember(view, { name });
    const keys = (
      member ? [member.key, member.recoveryKey] : [findMachine(view, { name }).keys?.fingerprint]
    ).flatMap((key) => key ?? []);
    batch.entries.push(view.team.write(session.identity, { kind: 'waive', keys }));
    return keys;
  });
}
