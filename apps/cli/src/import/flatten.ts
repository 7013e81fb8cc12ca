import { type Assignment, isVariableName, SealpostError } from '@sealpost/protocol';
import { unreadable } from './errors.ts';

/** A value and the keys that lead to it. */
export type Leaf = [path: string[], value: string];

const DEEPEST = 32;

/** Scalars are text by now, as they were typed. */
export function leavesOf(node: unknown, fileName: string, path: string[] = []): Leaf[] {
  if (path.length > DEEPEST) throw unreadable(fileName, 'it is nested too deeply');
  if (typeof node !== 'object' || node === null) return [[path, typeof node === 'string' ? node : '']];
  return Object.entries(node).flatMap(([key, child]) => leavesOf(child, fileName, [...path, key]));
}

/** Nested keys, and list positions from 0, are joined with "_". Case is kept. */
export function flatten(leaves: readonly Leaf[], fileName: string): Assignment[] {
  const paths = new Map<string, string>();
  return leaves.map(([path, value], index) => {
    const name = path.join('_');
    // It may be a piece of a secret in a file of another kind, so it is counted, not shown.
    if (!isVariableName(name))
      throw unreadable(
        fileName,
        `the name of value ${index + 1} has more than letters, digits, "_", "." and "-"`,
        'rename it',
      );
    const earlier = paths.get(name);
    if (earlier !== undefined)
      throw new SealpostError(
        'import_collision',
        `${fileName}: ${earlier} and ${path.join(' > ')} both become ${name}`,
        'rename or remove one of them',
      );
    paths.set(name, path.join(' > '));
    return { name, value };
  });
}
