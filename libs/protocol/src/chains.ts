/** The newest entry of a chain. Entries are numbered from 1. */
export interface Head {
  number: number;
  hash: string;
}

/** Heads by chain name: `team`, `fleet` or a set's `label/env`. */
export type Heads = Record<string, Head>;

export const ZERO_HASH = '0'.repeat(64);
/** The head of a chain with no entries. */
export const EMPTY_HEAD: Head = { number: 0, hash: ZERO_HASH };

/** A chain from entry `from` to its head. It starts at 1 when the server lacks the head that it was asked after. */
export interface Segment {
  from: number;
  entries: string[];
}

export function sameHead(left: Head | undefined, right: Head | undefined): boolean {
  return left?.number === right?.number && left?.hash === right?.hash;
}

export function furthest(left: Head | undefined, right: Head | undefined): Head | undefined {
  return (right?.number ?? 0) > (left?.number ?? 0) ? right : left;
}

export function isSetChain(chain: string): boolean {
  return chain.includes('/');
}

export function describeHead(head: Head): string {
  return `#${head.number} ${head.hash.slice(0, 16)}`;
}
