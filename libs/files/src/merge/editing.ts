import { TextFault } from '../disk/faults.ts';

/** One value to put into a file. */
export interface Setting {
  /** The keys that lead to it, outermost first. */
  keys: readonly string[];
  value: string;
  /** What errors call the value. */
  name: string;
  /** INI only: whether the file's reader takes double quotes away. Unset, the line in place decides. */
  quote?: boolean | undefined;
}

/** Returns `text` with the setting in it and all else as it was. Throws a `TextFault`. */
export type Merge = (text: string, setting: Setting) => string;

export function splice(text: string, start: number, end: number, inserted: string): string {
  return text.slice(0, start) + inserted + text.slice(end);
}

export function lineEndOf(text: string): string {
  return /\r?\n/.exec(text)?.[0] ?? '\n';
}

export function lineStart(text: string, offset: number): number {
  return text.slice(0, offset).lastIndexOf('\n') + 1;
}

/** The offset just past the line that `offset` is on. */
export function nextLine(text: string, offset: number): number {
  return text.indexOf('\n', offset) + 1 || text.length;
}

export function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(lineStart(text, offset), offset))?.[0] ?? '';
}

/** Puts whole lines at the start of a line, or after a last line that has no line end. */
export function insertLines(text: string, offset: number, lines: readonly string[]): string {
  const end = lineEndOf(text);
  const lead = offset > 0 && text[offset - 1] !== '\n' ? end : '';
  return splice(text, offset, offset, lead + lines.map((line) => line + end).join(''));
}

export function setTwice(offset: number, key: string): TextFault {
  return new TextFault(offset, `${key} is there twice`, 'remove one of the two');
}

export function notOneValue(offset: number, { keys }: Setting): TextFault {
  return new TextFault(offset, `${keys.join(' > ')} holds more than one value`, 'name a key inside it');
}

export function noWayIn(offset: number, { keys }: Setting, depth: number): TextFault {
  const [parent, key] = [keys.slice(0, depth).join(' > ') || 'the file', keys[depth] ?? ''];
  const hint = 'check "values" in the config: keys go into mappings, and a number picks a list item, from 0';
  return new TextFault(offset, `${parent} has no place for ${key}`, hint);
}

/** A dot is part of a key. Where `a.b` is missing and `a` is there, it was surely meant as a path. */
export function refuseDottedPath(offset: number, key: string, present: readonly unknown[]): void {
  const [first = key] = key.split('.');
  if (first === key || !present.includes(first)) return;
  const hint = 'nest the keys under "values" in the config; or add that very key to the file first';
  throw new TextFault(offset, `there is ${first}, but no key ${key}`, hint);
}
