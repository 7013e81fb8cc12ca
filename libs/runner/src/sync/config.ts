import { dirname, resolve } from 'node:path';
import { parseDuration, type SealpostError } from '@sealpost/protocol';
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

function readFlag(field: Field, flag: { type: string; multiple?: boolean }): string | string[] | boolean {
  if (flag.type === 'boolean') return field.flag();
  if (!flag.multiple) return field.text();
  return (field.isList ? field.list('[one, two]') : [field]).map((item) => item.text());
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

export function readConfig(path: string): Config {
  const text = textOf(readFile(path).bytes, path, CODE).replace(/\r\n?/g, '\n');
  const errorAt = (fault: TextFault): SealpostError => fault.in(path, text, CODE);
  try {
    const root = new Field('the config', 0, locateYaml(text, 'failsafe'));
    const fields = root.record(['files', 'interval', ...SOURCE_KEYS]);
    if (!fields.files) throw root.fault('names no files', 'add "files:" with a list under it');
    const flags = SOURCE_KEYS.flatMap((key) => {
      const field = fields[key];
      return field ? [[key, readFlag(field, SOURCE_FLAGS[key])] as const] : [];
    });
    return {
      source: Object.fromEntries(flags),
      entries: readEntries(fields.files, resolve(path)),
      intervalMs: fields.interval ? readInterval(fields.interval) : INTERVAL_MS.usual,
      errorAt,
    };
  } catch (error) {
    throw error instanceof TextFault ? errorAt(error) : error;
  }
}
