import { dirname, resolve } from 'node:path';
import { checkName, parseDuration, parseSetName, type SealpostError, UsageError } from '@sealpost/protocol';
import { TextFault } from '../disk/faults.ts';
import { readFile } from '../disk/read.ts';
import { textOf } from '../disk/text.ts';
import { SOURCE_FLAGS, type SourceOptions } from '../secrets/source-flags.ts';
import { isWithin } from '../templates/tree.ts';
import { type Entry, readEntry } from './entry.ts';
import { Field } from './fields.ts';
import { locateYaml } from './yaml-syntax.ts';

export interface Config {
  /** The settings that are also flags. */
  source: SourceOptions;
  entries: Entry[];
  /** How often files are checked while no value changes. */
  intervalMs: number;
  errorAt(fault: TextFault): SealpostError;
}

const CODE = 'config_invalid';
const INTERVAL_MS = { least: 100, usual: 60_000, most: 86_400_000 };
const SOURCE_KEYS = Object.keys(SOURCE_FLAGS) as (keyof typeof SOURCE_FLAGS)[];

function checkDuration(setting: string, text: string): void {
  if (/^(true|false|yes|no|on|off|none|null|~)$/i.test(text))
    throw new UsageError(
      `${setting} takes a length of time`,
      'write it like 30s or 72h, or leave the line out',
    );
  parseDuration(setting, text);
}

function checkForm(pattern: RegExp, setting: string, form: string): (text: string) => void {
  return (text) => {
    if (!pattern.test(text)) throw new UsageError(`${setting} is malformed`, `write it like ${form}`);
  };
}

/** Checked here as well as where they are used, so that a fault is named by its line. */
const CHECKS: Partial<Record<keyof typeof SOURCE_FLAGS, (text: string) => unknown>> = {
  label: (text) => checkName('label', text),
  env: (text) => checkName('env', text),
  from: parseSetName,
  timeout: (text) => checkDuration('timeout', text),
  offline: (text) => checkDuration('offline', text),
  'min-version': checkForm(/^(.+=)?\d+$/, 'min-version', '7, or API/prod=7'),
  field: checkForm(/^[\w.-]+=./s, 'field', 'NAME=KEY:path.to.field'),
  compose: checkForm(/^[\w.-]+=./s, 'compose', '"URL=pg://app:{{ PASSWORD | url }}@db"'),
  rename: checkForm(/^[\w.-]+=[\w.-]+$/, 'rename', 'OLD=NEW'),
  prefix: checkForm(/^[\w.-]+$/, 'prefix', 'APP_'),
};

function readFlag(field: Field, key: keyof typeof SOURCE_FLAGS): string | string[] | boolean {
  const flag: { type: string; multiple?: boolean } = SOURCE_FLAGS[key];
  if (flag.type === 'boolean') return field.flag();
  const read = (item: Field): string => item.parsed((text) => (CHECKS[key]?.(text), text));
  return flag.multiple ? (field.isList ? field.list('[one, two]') : [field]).map(read) : read(field);
}

function readInterval(field: Field): number {
  const milliseconds = field.parsed((text) => parseDuration('interval', text));
  if (milliseconds >= INTERVAL_MS.least && milliseconds <= INTERVAL_MS.most) return milliseconds;
  throw field.fault('must be from 100ms to 1d', 'write it like 1m');
}

function readEntries(files: Field, configPath: string): Entry[] {
  const items = files.list('"- path: FILE", on a line of its own');
  const entries = items.map((item) => readEntry(item, dirname(configPath)));
  const templates = entries.flatMap((entry) => ('template' in entry ? [entry.template] : []));
  for (const [index, { path }] of entries.entries()) {
    const earlier = entries.slice(0, index).map((entry) => entry.path);
    if (
      [configPath, ...templates, ...earlier].some((other) => isWithin(other, path) || isWithin(path, other))
    ) {
      const cause = `${path} overlaps another path, a template or this config`;
      throw new TextFault(items[index]?.offset ?? 0, cause, 'give each file a path of its own');
    }
  }
  return entries;
}

/** A pasted line may look right, and hold a space that YAML takes for a letter. */
function blameInvisible(text: string, fault: TextFault): TextFault {
  const start = text.lastIndexOf('\n', fault.offset - 1) + 1;
  const [line = ''] = text.slice(start).split('\n', 1);
  const point = /(?! )[\p{Zs}\p{Cf}]/u.exec(line)?.[0].codePointAt(0);
  if (point === undefined) return fault;
  const name = `U+${point.toString(16).toUpperCase().padStart(4, '0')}`;
  return new TextFault(
    fault.offset,
    `${fault.message}, and the line holds the invisible character ${name}`,
    'type the line again in a plain text editor',
  );
}

export function readConfig(path: string): Config {
  const text = textOf(readFile(path).bytes, path, CODE).replace(/\r\n?/g, '\n');
  const errorAt = (fault: TextFault): SealpostError => fault.in(path, text, CODE);
  try {
    const root = new Field('the config', 0, locateYaml(text, 'failsafe'));
    const fields = root.record(['files', 'interval', ...SOURCE_KEYS]);
    if (!fields.files) throw root.fault('names no files', 'add "files:" with a list under it');
    const flags = SOURCE_KEYS.flatMap((key) => {
      const field = fields[key];
      return field ? [[key, readFlag(field, key)] as const] : [];
    });
    return {
      source: Object.fromEntries(flags),
      entries: readEntries(fields.files, resolve(path)),
      intervalMs: fields.interval ? readInterval(fields.interval) : INTERVAL_MS.usual,
      errorAt,
    };
  } catch (error) {
    throw error instanceof TextFault ? errorAt(blameInvisible(text, error)) : error;
  }
}
