// Which withdrawals bind a client, given all the team entries that it has ever seen, in any history.
import { actOf, ACTS, allows, descends, type Fact, type Team } from './facts.ts';

export const FIVE_MINUTES = 5 * 60_000;

/** Something that a member can have: their place in the team, an active standing, a key or one right. */
interface Holding {
  member: string;
  kind: 'place' | 'standing' | 'key' | 'right';
  key?: string;
  act?: string;
}

export interface Bar extends Holding {
  /** The entry that took it away, or by which someone under a bar handed it out. */
  by: Fact;
  /** The entries in which an admin waived it, gave it back, or took it away once more. */
  waived?: Fact;
  returned?: Fact;
  repeated?: Fact;
}

function has(team: Team | undefined, { member, kind, key, act = '' }: Holding): boolean {
  const person = team?.people[member];
  if (!person || person.status === 'removed') return false;
  if (kind === 'standing') return person.status === 'active';
  if (kind === 'key') return [person.key, person.recoveryKey].includes(key);
  return kind === 'place' || allows(person.rights, act);
}

/** What members have in `more` and lack in `less`. */
function surplus(more: Team | undefined, less: Team | undefined): Holding[] {
  return Object.entries(more?.people ?? {}).flatMap(([member, person]) => {
    if (person === less?.people[member]) return [];
    const holdings: Holding[] = [
      { member, kind: 'place' },
      { member, kind: 'standing' },
      ...[person.key, person.recoveryKey].flatMap((key) =>
        key ? [{ member, kind: 'key', key } as const] : [],
      ),
      ...ACTS.map((act) => ({ member, kind: 'right', act }) as const),
    ];
    const differing = holdings.filter((holding) => has(more, holding) && !has(less, holding));
    return differing[0]?.kind === 'place' ? [differing[0]] : differing;
  });
}

export function isAgainst(bar: Bar, team: Team, key: string, act: string): boolean {
  return team.owners[key] === bar.member && (bar.key ?? key) === key && (bar.act ?? act) === act;
}

/** The bar that the entry's signer was under when signing it. */
export function barOn(bars: readonly Bar[], fact: Fact): Bar | undefined {
  return bars.find(
    (bar) =>
      bar.by.order < fact.order &&
      isAgainst(bar, fact.team, fact.signer, actOf(fact)) &&
      ![bar.waived, bar.returned].some((end) => end && end.order < fact.order),
  );
}

/** Whether taking the one repeats the withdrawal of the other. A removal repeats any. */
function isAlike(taken: Holding, bar: Holding): boolean {
  return (
    taken.member === bar.member &&
    (taken.kind === 'place' || (taken.kind === bar.kind && taken.key === bar.key))
  );
}

/** Notes what an admin who is under no bar says about one. It must not be older than the withdrawal. */
function hear(bar: Bar, fact: Fact): void {
  if (descends(bar.by, fact) || fact.at < bar.by.at - FIVE_MINUTES) return;
  // Members may end a key of their own, but have no other say in their withdrawal.
  if (fact.team.owners[fact.signer] === bar.member && bar.kind !== 'key' && !descends(fact, bar.by)) return;
  const { kind, keys } = fact.body;
  // Where the withdrawal still stands, there is nothing to waive or to repeat.
  const stands = descends(fact, bar.by) && !has(bar.by.team, bar);
  const [before, after] = [has(fact.under?.team, bar), has(fact.team, bar)];
  if (
    !stands &&
    kind === 'waive' &&
    keys.some((key: string) => isAgainst(bar, fact.team, key, bar.act ?? ''))
  )
    bar.waived ??= fact;
  else if (after && !before && (bar.repeated || descends(fact, bar.by))) bar.returned ??= fact;
  else if (!after && !stands && surplus(fact.under?.team, fact.team).some((taken) => isAlike(taken, bar)))
    bar.repeated ??= fact;
}

const known = new WeakMap<object, { bars: Bar[]; believed: Fact[] }>();

/** `believed` are the entries whose signers were under no bar. */
export function barsAfter(seen: ReadonlySet<Fact>): { bars: Bar[]; believed: Fact[] } {
  let result = known.get(seen);
  if (result) return result;
  const { bars, believed } = (result = { bars: [] as Bar[], believed: [] as Fact[] });
  for (const fact of [...seen].sort((left, right) => left.order - right.order)) {
    const raised = surplus(fact.under?.team, fact.team);
    // A ticket is spent by its first use, in whichever history the client saw that.
    const spent =
      fact.body.kind === 'join' &&
      believed.some(({ body }) => body.invite === fact.body.author || body.author === fact.body.author);
    if (barOn(bars, fact) || spent) raised.push(...surplus(fact.team, fact.under?.team));
    else {
      for (const bar of bars) hear(bar, fact);
      believed.push(fact);
    }
    for (const holding of raised) {
      const bar = { ...holding, by: fact };
      for (const earlier of believed) hear(bar, earlier);
      bars.push(bar);
    }
  }
  known.set(seen, result);
  return result;
}
