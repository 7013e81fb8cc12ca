import { LIMITS } from '@sealpost/protocol';
import type { Fault } from './findings.ts';
import { tooLarge } from './limits.ts';
import { type Statement, unquote, valueOf } from './scanning.ts';

const DEEPEST = 64;
/** `\$`, `$$`, `$NAME`, or the start of `${NAME…`. */
const REFERENCE = /\\\$|\$\$|\$([A-Za-z_]\w*)|\$\{([\w.]*)/g;

function isExpandable(statement: Statement): boolean {
  return !["'", '`'].includes(unquote(statement).quote);
}

/** What an unexpanded value's dollars may have been meant to do. */
export function dollarFault(statement: Statement, defined: ReadonlyMap<string, unknown>): Fault | undefined {
  if (!isExpandable(statement)) return undefined;
  const value = valueOf(statement);
  let fault: Fault | undefined = value.includes('$(') ? 'dollar' : undefined;
  for (const [, bare, braced] of value.matchAll(REFERENCE)) {
    if (defined.has(bare ?? braced ?? '')) return 'reference';
    fault = 'dollar';
  }
  return fault;
}

export class ReferenceFault extends Error {
  constructor(readonly fault: Fault) {
    super(fault);
  }
}

function closingBrace(text: string, from: number): number {
  for (let at = from, depth = 1; at < text.length; at++) {
    if (text[at] === '{') depth++;
    if (text[at] === '}' && --depth === 0) return at;
  }
  throw new ReferenceFault('bad_reference');
}

/** By halving, since a file may set one name thousands of times and refer to it a million times. */
function lastAbove(statements: Statement[], line: number): Statement | undefined {
  let [low, high] = [0, statements.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((statements[middle]?.line ?? line) < line) low = middle + 1;
    else high = middle;
  }
  return statements[low - 1];
}

/** Resolves references from the file alone: to the nearest definition above, or else to the last one below. */
export class Expander {
  private readonly resolved = new Map<Statement, string | ReferenceFault>();
  private room = 2 * LIMITS.setBytes;

  constructor(
    private readonly definitions: ReadonlyMap<string, Statement[]>,
    private readonly fileName: string,
  ) {}

  valueOf(statement: Statement, depth = 0): string {
    let value = this.resolved.get(statement);
    if (value === undefined) {
      // Whatever reaches this statement again before it is done has gone round in a circle.
      this.resolved.set(statement, new ReferenceFault('bad_reference'));
      try {
        value = isExpandable(statement)
          ? this.expand(valueOf(statement), statement, depth)
          : valueOf(statement);
      } catch (error) {
        if (!(error instanceof ReferenceFault)) throw error;
        value = error;
      }
      this.resolved.set(statement, value);
    }
    if (typeof value !== 'string') throw value;
    return value;
  }

  private lookUp(name: string, from: Statement, depth: number): string | undefined {
    const all = this.definitions.get(name) ?? [];
    const definition = lastAbove(all, from.line) ?? (name === from.name ? undefined : all.at(-1));
    return definition && this.valueOf(definition, depth + 1);
  }

  private expand(text: string, from: Statement, depth: number): string {
    if (depth > DEEPEST) throw new ReferenceFault('bad_reference');
    const pattern = new RegExp(REFERENCE);
    let [result, done] = ['', 0];
    for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
      const [whole, bare, braced] = match;
      let value =
        whole === '\\$' ? '$' : whole === '$$' ? whole : this.lookUp(bare ?? braced ?? '', from, depth);
      if (braced !== undefined) {
        const end = closingBrace(text, pattern.lastIndex);
        const rest = text.slice(pattern.lastIndex, end);
        if (braced === '' || !(rest === '' || rest.startsWith(':-')))
          throw new ReferenceFault('bad_reference');
        if (!value && rest !== '') value = this.expand(rest.slice(2), from, depth + 1);
        pattern.lastIndex = end + 1;
      }
      if (value === undefined) throw new ReferenceFault('undefined_reference');
      if ((this.room -= value.length) < 0) throw tooLarge(this.fileName, '4 MiB');
      result += text.slice(done, match.index) + value;
      done = pattern.lastIndex;
    }
    return result + text.slice(done);
  }
}
