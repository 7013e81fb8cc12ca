import { isAlias, isCollection, isMap, isScalar, isSeq, type ParsedNode, type YAMLMap } from 'yaml';
import { TextFault } from '../disk/faults.ts';
import { FILTERS } from '../values/filters.ts';
import {
  insertLines,
  lineStart,
  nextLine,
  noWayIn,
  notOneValue,
  refuseDottedPath,
  type Setting,
  splice,
} from './editing.ts';
import { locateYaml } from './yaml-syntax.ts';

const quoted = FILTERS.yaml;
const keyOf = ({ key }: { key: ParsedNode }): string | undefined => (isScalar(key) ? key.source : undefined);
const isBlank = (node: ParsedNode): boolean => isScalar(node) && node.range[0] === node.range[1];

function spellKey(key: string): string {
  const isPlain = /^[A-Za-z][\w.-]*$/.test(key) && !/^(y|n|yes|no|on|off|true|false|null)$/i.test(key);
  return isPlain ? key : quoted(key);
}

function blockLines(text: string, column: number, keys: readonly string[], value: string): string[] {
  const step = /^[^\s#].*:\s*\n( +)[^\s#-]/m.exec(text)?.[1]?.length ?? 2;
  return keys.map((key, depth) => {
    const line = `${' '.repeat(column + depth * step)}${spellKey(key)}:`;
    return depth === keys.length - 1 ? `${line} ${quoted(value)}` : line;
  });
}

function flowPair([key = '', ...inner]: readonly string[], value: string): string {
  return `${spellKey(key)}: ${inner.length > 0 ? `{ ${flowPair(inner, value)} }` : quoted(value)}`;
}

/** Where a node's own text ends, before any comments that follow it. */
function endOf(node: ParsedNode): number {
  if (!isCollection(node) || node.flow) return node.range[1];
  const last = isMap(node) ? (node.items.at(-1)?.value ?? node.items.at(-1)?.key) : node.items.at(-1);
  return last ? endOf(last) : node.range[1];
}

const columnOf = (text: string, { range }: ParsedNode): number => range[0] - lineStart(text, range[0]);

function addPair(text: string, map: YAMLMap.Parsed, keys: readonly string[], value: string): string {
  const present = map.items.map(keyOf);
  refuseDottedPath(map.range[0], keys[0] ?? '', present);
  if (keys.length > 1 && present.includes('<<')) {
    const cause = `a new ${keys[0] ?? ''} here could hide the one that << brings in`;
    throw new TextFault(map.range[0], cause, 'add that key to the file first');
  }
  if (!map.flow) {
    const lines = blockLines(text, columnOf(text, map), keys, value);
    return insertLines(text, nextLine(text, endOf(map) - 1), lines);
  }
  const last = map.items.at(-1);
  const at = last ? (last.value ?? last.key).range[1] : map.range[0] + 1;
  return splice(text, at, at, (last ? ', ' : '') + flowPair(keys, value));
}

function replaceValue(text: string, node: ParsedNode, setting: Setting): string {
  const [start, end] = node.range;
  if (isCollection(node)) throw notOneValue(start, setting);
  if (isScalar(node) && node.value === setting.value) return text;
  if (node.tag !== undefined && node.tag !== 'tag:yaml.org,2002:str') {
    throw new TextFault(start, 'a tag here would change what the value means', 'remove the tag');
  }
  let literal = quoted(setting.value);
  if (isBlank(node)) {
    literal = (/\s/.test(text.charAt(start - 1)) ? '' : ' ') + literal + (text[end] === '#' ? ' ' : '');
  } else if (isScalar(node) && node.type?.startsWith('BLOCK')) {
    // A block takes in the comment on its first line and its last line end, and both must stay.
    literal += /^\S+(.*(\r?\n)?)/.exec(text.slice(start, end))?.[1] ?? '';
  }
  return splice(text, start, end, literal);
}

function edit(text: string, setting: Setting): string {
  const { keys, value } = setting;
  let node = locateYaml(text, 'core');
  if (!node || isBlank(node)) return insertLines(text, text.length, blockLines(text, 0, keys, value));
  let parent = node;
  for (const [depth, key] of keys.entries()) {
    const [start] = node.range;
    if (isAlias(node))
      throw new TextFault(start, 'the way leads through an alias', 'name the anchored place');
    if (isBlank(node) && isMap(parent) && !parent.flow) {
      const lines = blockLines(text, columnOf(text, parent) + 2, keys.slice(depth), value);
      return insertLines(text, nextLine(text, start - 1), lines);
    }
    let child: ParsedNode | null | undefined;
    if (isMap(node)) {
      const pair: YAMLMap.Parsed['items'][number] | undefined = node.items.find(
        (item) => keyOf(item) === key,
      );
      if (!pair) return addPair(text, node, keys.slice(depth), value);
      child = pair.value;
    } else if (isSeq(node) && /^\d+$/.test(key)) child = node.items[Number(key)];
    if (!child) throw noWayIn(start, setting, depth);
    [parent, node] = [node, child];
  }
  return replaceValue(text, node, setting);
}

/** YAML has more layouts than an editor can foresee, so the result must read back with the value in place. */
export function mergeYaml(text: string, setting: Setting): string {
  const merged = edit(text, setting);
  try {
    if (merged === text || edit(merged, setting) === merged) return merged;
  } catch {
    // Reported below: this fault's offset is not one of the file in place.
  }
  const place = setting.keys.join(' > ');
  throw new TextFault(0, `${place} cannot be set in this layout`, 'add it to the file as key: ""');
}
