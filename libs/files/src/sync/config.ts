import { dirname, resolve } from 'node:path';
import { parseDuration, type SealpostError } from '@sealpost/protocol';
import { TextFault } from '../disk/faults.ts';
import { readFile } from '../disk/read.ts';
import { textOf } from '../disk/text.ts';
import { locateYaml } from '../merge/yaml-syntax.ts';
import { isWithin } from '../templates/tree.ts';
import { type Entry, readEntry } from './entry.ts';
import { Field } from './fields.ts';

/** A setting that says where the values come from. The caller names these, and knows what they mean. */
export interface SourceSetting {
  type: 'string' | 'boolean';
  multiple?: boolean;
  /** Throws a `SealpostError`, which gains the line. */
  check?: (text: string) => unknown;
}

export type SourceSettings = Record<string, string | string[] | boolean>;

export interface Config {
  source: SourceSettings;
  entries: Entry[];
  /** How often files are checked while no value changes. */
  intervalMs: number;
  errorAt(fault: TextFault): SealpostError;
}

const CODE = 'config_invalid';
const INTERVAL_MS = { least: 100, usual: 60_000, most: 86_400_000 };

function readSetting(field: Field, { type, multiple, check }: SourceSetting): SourceSettings[string] {
  if (type === 'boolean') return field.flag();
  const read = (item: Field): string => item.parsed((text) => (check?.(text), text));
  return multiple ? (field.isList ? field.list('[one, two]') : [field]).map(read) : read(field);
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

export function readConfig(path: string, settings: Record<string, SourceSetting> = {}): Config {
  const text = textOf(readFile(path).bytes, path, CODE).replace(/\r\n?/g, '\n');
  const errorAt = (fault: TextFault): SealpostError => fault.in(path, text, CODE);
  try {
    const root = new Field('the config', 0, locateYaml(text, 'failsafe'));
    const fields = root.record(['files', 'interval', ...Object.keys(settings)]);
    if (!fields.files) throw root.fault('names no files', 'add "files:" with a list under it');
    const source = Object.entries(settings).flatMap(([key, setting]) => {
      const field = fields[key];
      return field ? [[key, readSetting(field, setting)] as const] : [];
    });
    return {
      source: Object.fromEntries(source),
      entries: readEntries(fields.files, resolve(path)),
      intervalMs: fields.interval ? readInterval(fields.interval) : INTERVAL_MS.usual,
      errorAt,
    };
  } catch (error) {
    throw error instanceof TextFault ? errorAt(blameInvisible(text, error)) : error;
  }
}
