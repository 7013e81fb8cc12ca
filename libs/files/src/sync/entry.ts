import { constants, homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { type Format, FORMATS } from '@sealpost/envfile';
import { resolveUser } from '@sealpost/process';
import { hasCode, isVariableName } from '@sealpost/protocol';
import type { Owner } from '../disk/place.ts';
import type { Access } from '../disk/replace.ts';
import { keysRule, MERGE_KINDS, type MergeKind } from '../merge/index.ts';
import type { Field } from './fields.ts';
import type { Reload } from './reload.ts';

export interface MergedValue {
  keys: string[];
  template: string;
  /** Where it stands in the config. */
  offset: number;
}

type Filling =
  | { template: string }
  | { key: string }
  | { format: Format }
  | { merge: MergeKind; values: MergedValue[]; quote: boolean | undefined };

/** One item of the config's `files`. */
export type Entry = Filling & Access & { path: string; reload: Reload | undefined };

const KEYS = [
  ...['path', 'template', 'key', 'format', 'merge', 'values', 'quote'],
  ...['mode', 'owner', 'reload', 'signal', 'pid-file'],
] as const;
type Fields = Partial<Record<(typeof KEYS)[number], Field>>;

function readPath(field: Field, folder: string): string {
  const text = field.text();
  if (/^[~$%]|\$\{|\p{Cc}/u.test(text.replace(/^~\//, '/')))
    throw field.fault('is not a plain path', 'write it out: only a leading ~/ is expanded');
  return text.startsWith('~/') ? join(homedir(), text.slice(2)) : resolve(folder, text);
}

function readValues(parent: Field, kind: MergeKind, above: string[] = []): MergedValue[] {
  return parent.entries().flatMap((field) => {
    const keys = [...above, field.name];
    if (field.isMapping) return readValues(field, kind, keys);
    const rule = keysRule(kind, keys);
    if (rule !== undefined) throw field.fault(`does not fit ${kind}`, rule);
    const text = field.text();
    if (!isVariableName(text) && !/\{[{%]/.test(text))
      throw field.fault(
        'names no variable',
        'write a name such as TOKEN, or a template: "Bearer {{ TOKEN }}"',
      );
    return { keys, template: isVariableName(text) ? `{{ ["${text}"] }}` : text, offset: field.offset };
  });
}

function readFilling(item: Field, fields: Fields, folder: string): Filling {
  const { template, key, format, merge, values, quote } = fields;
  const [, second] = [template, key, format, merge].filter(Boolean);
  if (second) throw second.fault('is one too many', 'give a file one of template, key, format and merge');
  const kind = merge?.oneOf(MERGE_KINDS);
  if (quote && kind !== 'ini') throw quote.fault('goes only with "merge: ini"', 'remove it');
  if (merge && kind) {
    if (!values) throw merge.fault('needs values', 'add "values:", with a variable name for each key');
    return { merge: kind, values: readValues(values, kind), quote: quote?.flag() };
  }
  if (values) throw values.fault('needs merge', `add "merge:" with one of ${MERGE_KINDS.join(', ')}`);
  if (template) return { template: readPath(template, folder) };
  if (key && !isVariableName(key.text()))
    throw key.fault('names no variable', 'write a name such as KEYSTORE');
  if (key) return { key: key.text() };
  if (format) return { format: format.oneOf(FORMATS) };
  throw item.fault('says nothing of its content', 'add template, key, format or merge');
}

function readMode(field: Field): number {
  const digits = /^(?:0o?)?([4-7][0145]{2})$/.exec(field.text())?.[1];
  if (digits !== undefined) return Number.parseInt(digits, 8);
  throw field.fault('takes octal digits that let the owner read and nobody else write', 'write it like 0640');
}

function readOwner(field: Field): Owner | undefined {
  const spec = field.text();
  try {
    const { uid = process.geteuid?.() ?? 0, gid = process.getegid?.() ?? 0 } = resolveUser(spec) ?? {};
    return { uid, gid };
  } catch (error) {
    if (hasCode(error, 'unknown_user', 'unknown_group'))
      throw field.fault('names no account of this system', 'write USER or USER:GROUP, or both as numbers');
    throw field.fault('can be set only by root', 'use sudo, or remove it');
  }
}

function readReload({ reload, signal, 'pid-file': pidFile }: Fields, folder: string): Reload | undefined {
  const other = signal ?? pidFile;
  if (reload) {
    if (other) throw other.fault('does not go with reload', 'keep the command or the signal');
    const words = reload.list('[systemctl, reload, nginx]: no shell reads it');
    return { command: words.map((word) => word.text()), folder };
  }
  if (!other) return undefined;
  if (!signal || !pidFile) throw other.fault('is not enough', 'give both signal and pid-file');
  const name = `SIG${signal.text().toUpperCase().replace(/^SIG/, '')}`;
  if (!Object.hasOwn(constants.signals, name)) throw signal.fault('is unknown', 'write it like HUP or USR1');
  return { signal: name as NodeJS.Signals, pidFile: readPath(pidFile, folder) };
}

/** Relative paths start from `folder`. */
export function readEntry(item: Field, folder: string): Entry {
  const fields = item.record(KEYS);
  if (!fields.path) throw item.fault('has no path', 'add "path:" with the file to write');
  return {
    path: readPath(fields.path, folder),
    ...readFilling(item, fields, folder),
    mode: fields.mode && readMode(fields.mode),
    owner: fields.owner && readOwner(fields.owner),
    reload: readReload(fields, folder),
  };
}
