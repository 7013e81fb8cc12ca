import { missingKey } from '@sealpost/files';
import {
  is,
  isBinary,
  isVariableName,
  matchesPattern,
  parseJson,
  SealpostError,
  UsageError,
  type Variable,
} from '@sealpost/protocol';
import { compose } from './compose.ts';

export interface Shape {
  field?: string[] | undefined;
  compose?: string[] | undefined;
  only?: string[] | undefined;
  exclude?: string[] | undefined;
  rename?: string[] | undefined;
  prefix?: string | undefined;
}

interface Shaped extends Variable {
  /** The values that it was composed of. */
  parts?: string[];
}

type Variables = Map<string, Shaped>;

/** What to mask: an app may take a composed value apart again. */
export function valuesToHide(variables: readonly Pick<Shaped, 'value' | 'parts' | 'facts'>[]): string[] {
  return variables.flatMap((variable) => [
    variable.value,
    ...(variable.parts ?? []),
    ...textsWithin(variable),
  ]);
}

/** A binary value may be text all the same, or be printed in hex. */
function textsWithin(variable: Pick<Variable, 'value' | 'facts'>): string[] {
  if (!isBinary(variable)) return [];
  const bytes = Buffer.from(variable.value, 'base64');
  const text = bytes.toString();
  return [bytes.toString('hex'), ...(text.includes('\ufffd') ? [] : [text])];
}

function pairs(flag: string, items: string[] = [], form: string): [string, string][] {
  return items.map((item) => {
    const [, name = '', rest = ''] = /^([^=]*)=(.+)$/s.exec(item) ?? [];
    if (!isVariableName(name)) throw new UsageError(`${flag} is malformed`, `write it like ${flag} ${form}`);
    return [name, rest];
  });
}

function need(variables: Variables, key: string, flag: string): Variable {
  const variable = variables.get(key);
  if (variable) return variable;
  throw missingKey(key, flag, variables.keys());
}

function fieldOf(variables: Variables, selector: string): string {
  const [key = '', path = ''] = selector.split(/:(.*)/s);
  const { value } = need(variables, key, '--field');
  const walk = (json: string): unknown =>
    path
      .split('.')
      .reduce<unknown>(
        (node, step) =>
          typeof node === 'object' && node !== null && Object.hasOwn(node, step)
            ? (node as Record<string, unknown>)[step]
            : undefined,
        parseJson(json),
      );
  const found = walk(value);
  if (found === undefined)
    throw new SealpostError(
      'missing_field',
      `${key} is not JSON with a field ${path}`,
      'write it like --field NAME=KEY:path.to.field',
    );
  // Read again with its numbers in quotes, so that a long or padded one keeps its digits.
  const exact =
    typeof found === 'number'
      ? walk(
          value.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g, (all, digits?: string) =>
            digits ? `"${digits}"` : all,
          ),
        )
      : found;
  return is.string(exact) ? exact : JSON.stringify(exact);
}

function matcher(variables: Variables, flag: string, lists: string[]): (name: string) => boolean {
  const patterns = lists.flatMap((list) => list.split(',')).map((pattern) => pattern.trim());
  // A mistyped name would start the app without a secret, or with one that was meant to be kept from it.
  for (const pattern of patterns) if (!pattern.includes('*')) need(variables, pattern, flag);
  return (name) => patterns.some((pattern) => matchesPattern(pattern, name));
}

/** Applies, in this order: field, compose, only, exclude, rename, prefix. */
export function shape(layered: readonly Variable[], options: Shape): Variable[] {
  const variables: Variables = new Map(layered.map((variable) => [variable.name, variable]));
  const derive = (name: string, value: string, parts?: string[]): unknown =>
    variables.set(name, { name, value, parts, changedAt: 0 });
  for (const [name, selector] of pairs('--field', options.field, 'NAME=KEY:path.to.field'))
    derive(name, fieldOf(variables, selector));
  for (const [name, pattern] of pairs(
    '--compose',
    options.compose,
    "'URL=pg://app:{{ PASSWORD | url }}@db'",
  )) {
    const parts: string[] = [];
    const find = (key: string): Variable => {
      const variable = need(variables, key, `--compose ${name}`);
      parts.push(...valuesToHide([variable]));
      return variable;
    };
    derive(name, compose(pattern, find, `--compose ${name}`), parts);
  }
  const wanted = options.only ? matcher(variables, '--only', options.only) : (): boolean => true;
  const unwanted = matcher(variables, '--exclude', options.exclude ?? []);
  const renames = new Map(pairs('--rename', options.rename, 'OLD=NEW'));
  for (const old of renames.keys()) need(variables, old, '--rename');
  const shaped: Variables = new Map();
  for (const variable of variables.values()) {
    if (!wanted(variable.name) || unwanted(variable.name)) continue;
    const name = (options.prefix ?? '') + (renames.get(variable.name) ?? variable.name);
    if (!isVariableName(name) || shaped.has(name)) {
      throw new UsageError(
        `--rename or --prefix gives ${variable.name} a name that is invalid or taken`,
        'choose another, or --exclude the key that has it',
      );
    }
    shaped.set(name, { ...variable, name });
  }
  if (options.only && shaped.size === 0)
    throw new SealpostError(
      'missing_key',
      '--only leaves no key',
      'names keep their case: see "sealpost secrets keys"',
    );
  return [...shaped.values()];
}
