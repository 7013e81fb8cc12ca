import { describeHead, type Head, ZERO_HASH } from '@sealpost/protocol';
import { describeEntry, type Entry } from './entry.ts';
import { type EntryBody, FORMAT } from './entry-shapes.ts';
import { TrustError } from './errors.ts';

/** Checks that an entry names this team and this chain. */
export function checkPlace<Body extends EntryBody>(
  entry: Entry,
  team: string,
  chain: string,
): asserts entry is Entry<Body> {
  if (entry.body.team !== team) {
    throw new TrustError('wrong_team', `${describeEntry(entry)} belongs to another team`);
  }
  if (entry.body.chain !== chain) {
    throw new TrustError('wrong_chain', `${describeEntry(entry)} was offered as part of ${chain}`);
  }
}

export function rollback(chain: string, offered: number, known: Head): TrustError {
  const message = `rollback: the server offers ${chain} up to #${offered}, but ${describeHead(known)} is known to exist`;
  return new TrustError('rollback', message);
}

export function fork(chain: string, offered: Head, known: Head): TrustError {
  const message = `fork: the server offers ${chain} ${describeHead(offered)} where ${describeHead(known)} is known`;
  return new TrustError('fork', message);
}

/** The verified entries of one chain. After `append` has thrown, a chain is fit only to be thrown away. */
export abstract class Chain<Body extends EntryBody> {
  readonly name: string;
  protected links: Entry<Body>[] = [];

  constructor(name: string) {
    this.name = name;
  }

  abstract append(entry: Entry): void;

  get entries(): readonly Entry<Body>[] {
    return this.links;
  }

  get head(): Head {
    return this.headAt(this.links.length);
  }

  headAt(number: number): Head {
    return { number, hash: this.links[number - 1]?.hash ?? ZERO_HASH };
  }

  contains(head: Head): boolean {
    return head.number <= this.links.length && this.headAt(head.number).hash === head.hash;
  }

  /** Refuses a chain that stops short of a known head, or passes it by. */
  checkReaches(known: Head): void {
    if (known.number > this.links.length) throw rollback(this.name, this.links.length, known);
    if (!this.contains(known)) throw fork(this.name, this.headAt(known.number), known);
  }

  protected checkFollows(entry: Entry, team: string): asserts entry is Entry<Body> {
    checkPlace(entry, team, this.name);
    if (entry.body.number !== this.links.length + 1 || entry.body.previous !== this.head.hash) {
      throw new TrustError(
        'fork',
        `fork: ${describeEntry(entry)} does not follow ${describeHead(this.head)}`,
      );
    }
  }

  protected nextHeader(team: string, author: string, time: number): object {
    const { number, hash } = this.head;
    return { format: FORMAT, team, chain: this.name, number: number + 1, previous: hash, time, author };
  }
}
