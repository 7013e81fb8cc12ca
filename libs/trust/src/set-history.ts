import { EMPTY_HEAD, type Head, sameHead, type Segment } from '@sealpost/protocol';
import { type ChainEnd, checkUndisputed, type Dispute, disputesOver, undisputedLength } from './disputes.ts';
import { decodeUnverifiedEntry, type Entry } from './entry.ts';
import { TrustError } from './errors.ts';
import type { TeamChain } from './team-chain.ts';

/** A head does not say who wrote before it. The caller may fetch the entries that are `wanted`, and try again. */
export class HistoryNeeded extends TrustError {
  readonly wanted: { set: string; after: Head; through: number };

  constructor({ name }: Dispute, wanted: HistoryNeeded['wanted']) {
    const danger = `${name}, whose withdrawn access came back with a restore, may have written to ${wanted.set}`;
    super('disputed_key', `${danger}, and the server has not shown who did`);
    this.wanted = wanted;
  }
}

/** The entries that lead up to `head`, whose hash vouches for them. Undefined if they do not. */
function leadingUpTo(head: Entry, texts: readonly string[]): (ChainEnd & { first: number }) | undefined {
  const entries = texts.map(decodeUnverifiedEntry);
  const linked = entries.every(
    ({ body }, index) => index === 0 || body.previous === entries[index - 1]?.hash,
  );
  const [oldest] = entries;
  if (!oldest || !linked || entries.at(-1)?.hash !== head.hash) return undefined;
  const hashes = [oldest.body.previous, ...entries.map(({ hash }) => hash)];
  const first = oldest.body.number;
  const contains = ({ number, hash }: Head): boolean => hashes[number - first + 1] === hash;
  return { name: head.body.chain, entries, first, contains };
}

/** An agent's check that a set rests on no disputed entry. Returns the disputes, with this head noted as checked. */
export function checkHeadUndisputed(
  team: TeamChain,
  entry: Entry,
  disputes: readonly Dispute[],
  history: Segment | undefined,
): Dispute[] {
  const { chain: set, number } = entry.body;
  const head = { number, hash: entry.hash };
  const open = disputesOver(team, set, disputes);
  const [first] = open;
  if (!first) return [...disputes];
  const end = leadingUpTo(entry, history?.entries ?? [entry.text]);
  if (end) checkUndisputed(team, end, open);
  if (!end || open.some((dispute) => undisputedLength(team, end, dispute) < end.first - 1)) {
    const newest = ({ checked, trusted }: Dispute): Head | undefined => checked?.[set] ?? trusted[set];
    const common = open.every((dispute) => sameHead(newest(dispute), newest(first)));
    throw new HistoryNeeded(first, {
      set,
      after: (common && newest(first)) || EMPTY_HEAD,
      through: number,
    });
  }
  return disputes.map((one) =>
    open.includes(one) ? { ...one, checked: { ...one.checked, [set]: head } } : one,
  );
}
