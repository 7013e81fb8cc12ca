import { badLine, unreadable } from '../errors.ts';
import type { Leaf } from '../flatten.ts';
import { type Input, note } from '../input.ts';

const QUOTED = /^(?:"([^"]*)"|'([^']*)')(\s+[;#].*)?$/s;

/** INI readers disagree about comments after a value and about quotes within quotes, so those stop the import. */
function readValue(typed: string, where: string): { value: string; quoted: boolean; hasComment: boolean } {
  const value = typed.trim();
  const [, double, single, comment] = QUOTED.exec(value) ?? [];
  const inner = double ?? single;
  if (inner !== undefined) return { value: inner, quoted: true, hasComment: comment !== undefined };
  if (/\s[;#]|\\$/.test(typed.trimEnd()))
    throw unreadable(where, 'the value may end in a comment, or go on below', 'put the value in quotes');
  if (/^(["']).*\1$/s.test(value))
    throw unreadable(
      where,
      'the quotes around the value also stand inside it',
      'wrap it in the other kind of quote',
    );
  return { value, quoted: false, hasComment: false };
}

export function readIni(input: Input): Leaf[] {
  const leaves: (Leaf & { value: string })[] = [];
  const [comments, quoted]: [number[], number[]] = [[], []];
  const emptySections = new Set<string>();
  let section: string[] = [];
  /** The value that a line with a deeper indent would go on with. */
  let open: { leaf: Leaf & { value: string }; indent: number; breaks: number } | undefined;
  for (const [index, raw] of input.text.split('\n').entries()) {
    const [text, line] = [raw.trim(), index + 1];
    const [where, indent] = [`${input.fileName}:${line}`, raw.search(/[^ \t]/)];
    if (text === '') {
      if (open) open.breaks++;
    } else if (/^[;#]/.test(text)) comments.push(line);
    else if (open && indent > open.indent) {
      if (!input.literal)
        throw unreadable(
          where,
          `this line is indented, so it may continue line ${open.leaf.line ?? index}`,
          'remove the indent if it stands alone, or pass --literal to join the lines as Python does',
        );
      open.leaf.value += '\n'.repeat(open.breaks) + text;
      open.breaks = 1;
    } else {
      const [, heading, remark] = /^\[([^\]]+)\]\s*([;#].*)?$/s.exec(text) ?? [];
      if (heading) {
        [section, open] = [heading.replaceAll('"', '').trim().split(/\s+/), undefined];
        emptySections.add(section.join(' '));
        if (remark) comments.push(line);
        continue;
      }
      const at = text.search(/[=:]/);
      if (at < 1) throw badLine(where, text, 'this is neither a [section] nor "key = value"');
      const read = readValue(text.slice(at + 1), where);
      if (read.quoted) quoted.push(line);
      if (read.hasComment) comments.push(line);
      const leaf = { path: [...section, text.slice(0, at).trim()], value: read.value, line };
      leaves.push(leaf);
      emptySections.delete(section.join(' '));
      open = { leaf, indent, breaks: 1 };
    }
  }
  note(input, 'left out the comments, by line', comments);
  note(input, 'took the quotes off the values, by line', quoted);
  note(
    input,
    'left out the sections that hold nothing',
    [...emptySections].map((name) => `[${name}]`),
  );
  return leaves;
}
