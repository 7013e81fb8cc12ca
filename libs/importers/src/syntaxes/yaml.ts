import { is, LIMITS, type SealpostError } from '@sealpost/protocol';
import {
  CST,
  isAlias,
  isMap,
  isScalar,
  Lexer,
  parseAllDocuments,
  type ParsedNode,
  type Scalar,
  type YAMLMap,
} from 'yaml';
import { badLine, unreadable } from '../errors.ts';
import { type Input, linesAt, note, placeOf } from '../input.ts';
import { fromBase64, isAbsent, nullTyped } from '../tree.ts';

const STANDARD = 'tag:yaml.org,2002:';
/** These only say what type a value has, and here every value is text. */
const TYPE_TAGS = ['str', 'int', 'float', 'bool', 'null', 'timestamp', 'map', 'seq'].map(
  (tag) => STANDARD + tag,
);
const NULL = /^(?:|~|null|Null|NULL)$/;
const QUOTE_IT = 'put the value in quotes';
/** What a document may weigh with its aliases written out: its text, and some more for each node. */
const [HEAVIEST, NODE_WEIGHT] = [8 * LIMITS.setBytes, 64];

/** The library's own conversion drops what it cannot place, and turns some tags into objects. */
class TreeBuilder {
  private readonly anchors = new Map<string, { tree: unknown; weight: number }>();
  /** Where a plain value starts with an anchor that nothing has used. */
  readonly unusedAnchors = new Map<string, number>();
  private weight = 0;

  constructor(private readonly input: Input) {}

  private fault(node: ParsedNode, cause: string, hint: string): SealpostError {
    return unreadable(placeOf(this.input, node.range[0]), cause, hint);
  }

  private weigh(weight: number, node: ParsedNode): void {
    if ((this.weight += weight) > HEAVIEST)
      throw this.fault(node, 'with its aliases written out, it passes the limit for one set', 'split it');
  }

  build(node: ParsedNode): unknown {
    if (isAlias(node)) {
      const anchored = this.anchors.get(node.source);
      if (!anchored)
        throw this.fault(node, 'a value starts with *, but no anchor above has that name', QUOTE_IT);
      this.unusedAnchors.delete(node.source);
      this.weigh(anchored.weight, node);
      return anchored.tree;
    }
    const { anchor } = node;
    const before = this.weight;
    if (anchor) this.anchors.delete(anchor);
    this.weigh(NODE_WEIGHT + (isScalar(node) ? node.source.length : 0), node);
    this.checkTag(node);
    const tree = isScalar(node)
      ? this.scalar(node)
      : isMap(node)
        ? this.map(node)
        : node.items.map((item) => this.build(item));
    if (anchor) this.anchors.set(anchor, { tree, weight: this.weight - before });
    return tree;
  }

  private checkTag(node: ParsedNode): void {
    const { tag } = node;
    if (tag === undefined || TYPE_TAGS.includes(tag)) return;
    if (isScalar(node) && tag === `${STANDARD}binary`) return;
    // That one is opened later, by its value.
    if (isScalar(node) && tag === '!vault' && /^\s*\$ANSIBLE_VAULT;\d/.test(node.source)) return;
    const name = tag.replace(STANDARD, '!!');
    // Anything else may be a password that starts with "!", and must not be repeated.
    const hasValue = !isScalar(node) || node.type !== 'PLAIN' || /^\S+$/.test(node.source);
    if (!hasValue || !/^!!?[A-Za-z][A-Za-z_/:.-]{0,40}$/.test(name))
      throw this.fault(
        node,
        'a value starts with !, which YAML takes for a tag',
        `${QUOTE_IT}, or remove the tag`,
      );
    throw this.fault(
      node,
      `the tag ${name} has a meaning only to the tool that reads this file`,
      name === '!unsafe'
        ? 'remove the tag and keep the quotes: nothing is templated here'
        : 'remove the tag, and write the value that it stands for',
    );
  }

  private scalar(node: Scalar.Parsed): unknown {
    const { source, tag, type, anchor, range } = node;
    if (tag === `${STANDARD}binary`) {
      const decoded = fromBase64(source);
      if (decoded === undefined)
        throw this.fault(node, 'the value after !!binary is not base64', 'mend it, or remove the tag');
      return decoded;
    }
    if (type !== 'PLAIN') return source;
    // Whoever typed `&hunter2` or `#hunter2` meant a password.
    if (source === '' && (anchor || /^[ \t]*#[^\s#]/.test(this.input.text.slice(range[0], range[0] + 80))))
      throw this.fault(node, 'a value starts with & or #, which YAML does not take as text', QUOTE_IT);
    if (anchor) this.unusedAnchors.set(anchor, range[0]);
    return NULL.test(source) && tag !== `${STANDARD}str` ? nullTyped(source) : source;
  }

  private map(node: YAMLMap.Parsed): Record<string, unknown> {
    const map = Object.create(null) as Record<string, unknown>;
    const own = new Set<string>();
    for (const { key, value } of node.items) {
      const built = this.build(key);
      const name = isAbsent(built) ? (built as symbol).description : built;
      if (value === null || typeof name !== 'string')
        throw this.fault(key, 'a value starts with { or ?, which YAML does not take as text', QUOTE_IT);
      const tree = this.build(value);
      if (name === '<<' && isScalar(key) && key.type === 'PLAIN') this.merge(map, tree, key);
      else if (own.has(name)) throw this.fault(key, 'this key is set twice', 'remove one of the two');
      else map[(own.add(name), name)] = tree;
    }
    return map;
  }

  private merge(map: Record<string, unknown>, sources: unknown, key: ParsedNode): void {
    for (const source of [sources].flat()) {
      if (!is.isObject(source))
        throw this.fault(key, '<< takes a mapping, or a list of them', 'mend the line');
      for (const [name, tree] of Object.entries(source)) map[name] ??= tree;
    }
  }
}

function commentOffsets(text: string): number[] {
  const offsets: number[] = [];
  let [offset, inScalar] = [0, false];
  for (const token of new Lexer().lex(text)) {
    const isMarker: boolean = !inScalar && [CST.SCALAR, CST.DOCUMENT, CST.FLOW_END].includes(token);
    if (!inScalar && token.startsWith('#')) offsets.push(offset);
    if (!isMarker) offset += token.length;
    inScalar = isMarker && token === CST.SCALAR;
  }
  return offsets;
}

/** Under the failsafe schema every scalar stays as it was typed. */
function treesIn(input: Input, kind: string): unknown[] {
  const { fileName, text } = input;
  const options = {
    schema: 'failsafe',
    resolveKnownTags: false,
    uniqueKeys: false,
    prettyErrors: false,
  } as const;
  const trees = parseAllDocuments(text, { ...options, logLevel: 'silent' }).flatMap(
    ({ errors, warnings, contents }) => {
      const [fault] = [...errors, ...warnings.filter(({ code }) => code !== 'TAG_RESOLVE_FAILED')];
      if (fault) {
        const [line = 1] = linesAt(text, [fault.pos[0]]);
        const cause = `this is not ${kind} that can be imported (${fault.code.toLowerCase().replaceAll('_', ' ')})`;
        throw badLine(`${fileName}:${line}`, text.split('\n')[line - 1] ?? '', cause);
      }
      // A document of comments alone.
      if (!contents || (isScalar(contents) && contents.source === '')) return [];
      const builder = new TreeBuilder(input);
      const tree = builder.build(contents);
      const anchors = [...builder.unusedAnchors.values()].sort((left, right) => left - right);
      note(
        input,
        'took a word that starts with & for an anchor, and no part of the value, by line',
        linesAt(text, anchors),
      );
      return [tree];
    },
  );
  if (kind === 'YAML') note(input, 'left out the comments, by line', linesAt(text, commentOffsets(text)));
  return trees;
}

export function readYaml(input: Input, kind = 'YAML'): unknown[] {
  try {
    return treesIn(input, kind);
  } catch (error) {
    // The parser goes one call deeper for each level, until the stack ends.
    throw error instanceof RangeError ? unreadable(input.fileName, 'it is nested too deeply') : error;
  }
}
