import {
  indentAt,
  insertLines,
  lineEndOf,
  lineStart,
  noWayIn,
  notOneValue,
  refuseDottedPath,
  setTwice,
  type Setting,
  splice,
} from './editing.ts';
import { type JsonNode, locateJson, skipBlank } from './json-syntax.ts';

/** `"a": { "b": "value" }` as lines, indented from the left edge. */
function memberLines([key, ...inner]: readonly string[], value: string, step: string): string[] {
  const lead = `${JSON.stringify(key)}: `;
  if (inner.length === 0) return [lead + JSON.stringify(value)];
  return [`${lead}{`, ...memberLines(inner, value, step).map((line) => step + line), '}'];
}

function addMember(text: string, object: JsonNode, keys: readonly string[], value: string): string {
  const step = /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ';
  const lines = memberLines(keys, value, step);
  const onNewLines = (indent: string): string =>
    lines.map((line) => lineEndOf(text) + indent + line).join('');
  const closer = object.end - 1;
  // Past any comment, which belongs to what stands before it.
  const tail = text.slice(0, closer).trimEnd().length;
  const closesApart = text.slice(tail, closer).includes('\n');
  const last = object.members.at(-1);
  if (!last) {
    const indent = indentAt(text, object.start);
    return splice(
      text,
      tail,
      tail,
      onNewLines(indent + step) + (closesApart ? '' : lineEndOf(text) + indent),
    );
  }
  const startsLine = lineStart(text, last.start) > object.start;
  const added =
    startsLine || closesApart
      ? onNewLines(indentAt(text, last.start))
      : ` ${lines.map((line) => line.trim()).join('')}`;
  const { end } = last.value;
  if (text[skipBlank(text, end)] === ',') return splice(text, tail, tail, `${added},`);
  return splice(splice(text, tail, tail, added), end, end, ',');
}

export function mergeJson(original: string, setting: Setting): string {
  const { keys, value } = setting;
  const isEmpty = skipBlank(original, 0) === original.length;
  const text = isEmpty ? insertLines(original, original.length, ['{}']) : original;
  let node = locateJson(text);
  for (const [depth, key] of keys.entries()) {
    const [member, again] = node.members.filter((candidate) => candidate.key === key);
    if (again) throw setTwice(again.start, key);
    if (!member) {
      if (node.kind !== 'object') throw noWayIn(node.start, setting, depth);
      const present = node.members.map((other) => other.key);
      refuseDottedPath(node.start, key, present);
      return addMember(text, node, keys.slice(depth), value);
    }
    node = member.value;
  }
  if (node.kind !== 'scalar') throw notOneValue(node.start, setting);
  const isCurrent = JSON.parse(text.slice(node.start, node.end)) === value;
  return isCurrent ? text : splice(text, node.start, node.end, JSON.stringify(value));
}
