// Reads .properties as java.util.Properties does.
import { unreadable } from '../errors.ts';
import type { Leaf } from '../flatten.ts';
import { type Input, note } from '../input.ts';

const INDENT = /^[ \t\f]+/;
const SEPARATOR = /^[ \t\f]*[=:]?[ \t\f]*/;
const ESCAPES: Record<string, string> = { t: '\t', n: '\n', r: '\r', f: '\f' };

/** What Java does to a value that its author may not expect. */
const SURPRISES: [RegExp, string][] = [
  [/\\[^tnrfu\s=:#!'"]/, 'dropped a backslash that escapes nothing'],
  [/[^\\][ \t]$/, 'kept the spaces at the end of the value'],
  [/^(["']).*\1$/, 'kept the quotes around the value'],
];

function goesOn(line: string): boolean {
  let backslashes = 0;
  while (line[line.length - 1 - backslashes] === '\\') backslashes++;
  return backslashes % 2 === 1;
}

function endOfKey(entry: string): number {
  let at = 0;
  while (at < entry.length && !'=: \t\f'.includes(entry.charAt(at))) at += entry[at] === '\\' ? 2 : 1;
  return at;
}

function unescape(text: string, where: string): string {
  return text.replace(/\\(u[\da-fA-F]{4}|[^])/g, (_, escape: string) => {
    if (escape === 'u')
      throw unreadable(where, '\\u needs four hexadecimal digits', 'write a backslash as \\\\');
    return escape.length > 1
      ? String.fromCharCode(parseInt(escape.slice(1), 16))
      : (ESCAPES[escape] ?? escape);
  });
}

/** Each entry with its continued lines joined, and the line on which it starts. */
function* entriesIn(input: Input): Generator<{ entry: string; line: number }> {
  const comments: number[] = [];
  let [entry, line] = ['', 0];
  for (const [index, raw] of [...input.text.split('\n'), ''].entries()) {
    const text = raw.replace(INDENT, '');
    if (entry === '') line = index + 1;
    if (entry === '' && /^[#!]/.test(text)) {
      if (/^[#!]---$/.test(raw))
        throw unreadable(
          `${input.fileName}:${line}`,
          'Spring starts another document here',
          'import them one at a time',
        );
      comments.push(line);
    } else if (goesOn(text)) entry += text.slice(0, -1);
    else {
      if (entry + text !== '') yield { entry: entry + text, line };
      entry = '';
    }
  }
  note(input, 'left out the comments, by line', comments);
}

export function readProperties(input: Input): Leaf[] {
  const leaves = new Map<string, Leaf>();
  const doubts = new Map<string, number[]>();
  const doubt = (what: string, line: number): void => {
    if (!doubts.has(what)) doubts.set(what, []);
    doubts.get(what)?.push(line);
  };
  for (const { entry, line } of entriesIn(input)) {
    const [where, end] = [`${input.fileName}:${line}`, endOfKey(entry)];
    const [key, typed] = [unescape(entry.slice(0, end), where), entry.slice(end).replace(SEPARATOR, '')];
    const earlier = leaves.get(key)?.line;
    if (earlier !== undefined) doubt('left out the values that a later line sets again', earlier);
    if (!/^[ \t\f]*[=:]/.test(entry.slice(end)))
      doubt('took the first word for the key where there is no "="', line);
    for (const [pattern, what] of SURPRISES)
      if (pattern.test(typed.replaceAll('\\\\', '_'))) doubt(`${what}, as Java does`, line);
    leaves.set(key, { path: [key], value: unescape(typed, where), line });
  }
  for (const [what, lines] of doubts) note(input, `${what}, by line`, lines);
  return [...leaves.values()];
}
