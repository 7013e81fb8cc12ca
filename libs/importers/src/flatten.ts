import { invisibleIn, tooLarge } from '@sealpost/envfile';
import { type Assignment, isVariableName, LIMITS, SealpostError } from '@sealpost/protocol';
import { binaryValue, unreadable } from './errors.ts';
import { type Input, note, placeOf } from './input.ts';
import { BINARY } from './tree.ts';

/** A value and the keys that lead to it. */
export interface Leaf {
  path: string[];
  /** An error stops the import, unless `--skip` names this key. */
  value: string | typeof BINARY | SealpostError;
  line?: number;
  /** The secret, service or folder that holds it, where an export has several. */
  within?: string | undefined;
  comment?: unknown;
}

const DEEPEST = 32;

export function leavesOf(root: unknown, input: Input): Leaf[] {
  const [leaves, empty]: [Leaf[], string[]] = [[], []];
  const visit = (node: unknown, path: string[]): void => {
    if (path.length > DEEPEST) throw unreadable(input.fileName, 'it is nested too deeply');
    if (typeof node === 'string' || node === BINARY) leaves.push({ path, value: node });
    else if (typeof node === 'symbol') leaves.push({ path, value: node.description ?? '' });
    else {
      const children = Object.entries(node as object);
      if (children.length === 0 && path.length > 0) empty.push(path.join(' > '));
      for (const [key, child] of children) visit(child, [...path, key]);
    }
  };
  visit(root, []);
  note(input, 'left out the lists and mappings that hold nothing', empty);
  return leaves;
}

/** The name may be a piece of a secret in a file of another kind, so it is pointed at, not shown. */
function invalidName({ path, line }: Leaf, index: number, input: Input): SealpostError {
  const part = path.find((key) => !isVariableName(key)) ?? '';
  const offset = part === '' ? -1 : input.text.indexOf(part);
  const where = line ? `${input.fileName}:${line}` : offset < 0 ? undefined : placeOf(input, offset);
  const name = where ? 'the name' : `the name of value ${index + 1}`;
  const invisible = invisibleIn(part);
  return invisible
    ? unreadable(
        where ?? input.fileName,
        `${name} holds ${invisible}`,
        'type it again in a plain text editor',
      )
    : unreadable(
        where ?? input.fileName,
        `${name} takes only letters, digits, "_", "." and "-"`,
        'rename it',
      );
}

function describe({ path, within, line }: Leaf): string {
  return path.join(' > ') + (within ? ` of ${within}` : '') + (line ? ` on line ${line}` : '');
}

function asComment(comment: unknown): { above?: string } {
  if (typeof comment !== 'string' || comment.trim() === '') return {};
  return {
    above: comment
      .toWellFormed()
      .trim()
      .split(/\r\n?|\n/)
      .map((line) => `# ${line}\n`)
      .join(''),
  };
}

/** Nested keys, and list positions from 0, are joined with "_". Case is kept. */
export function flatten(leaves: readonly Leaf[], input: Input): Assignment[] {
  const { fileName } = input;
  if (leaves.length > LIMITS.setVariables) throw tooLarge(fileName, '10,000 variables');
  const named = new Map<string, Leaf>();
  const joined: string[] = [];
  const variables = leaves.map((leaf, index) => {
    const [name, value] = [leaf.path.join('_'), leaf.value];
    if (!isVariableName(name)) throw invalidName(leaf, index, input);
    if (value instanceof Error) throw value;
    if (typeof value !== 'string') throw binaryValue(fileName, name);
    if (!value.isWellFormed())
      throw unreadable(
        fileName,
        `${name} holds half of a \\u pair, which is no character`,
        'mend the escape',
      );
    const earlier = named.get(name);
    if (earlier)
      throw new SealpostError(
        'import_collision',
        `${fileName}: ${describe(earlier)} and ${describe(leaf)} both become ${name}`,
        'rename or remove one of them',
      );
    named.set(name, leaf);
    if (leaf.path.length > 1) joined.push(name);
    return { name, value, ...asComment(leaf.comment) };
  });
  note(input, 'joined nested names with "_"', joined);
  return variables;
}
