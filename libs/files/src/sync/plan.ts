import { writeFormat } from '@sealpost/envfile';
import type { SetContent } from '@sealpost/protocol';
import { FileError, TextFault } from '../disk/faults.ts';
import { findFile } from '../disk/read.ts';
import { planReplacement, type Replacement } from '../disk/replace.ts';
import type { Setting } from '../merge/editing.ts';
import { mergeInto } from '../merge/index.ts';
import { fillText } from '../templates/engine.ts';
import { renderTree } from '../templates/tree.ts';
import { missingKey, valuesOf } from '../values/values.ts';
import type { Config } from './config.ts';
import type { Entry, MergedValue } from './entry.ts';

export interface Inputs {
  config: Config;
  document: SetContent;
  sets: readonly string[];
}

function settingOf({ keys, template, offset }: MergedValue, { config, document }: Inputs): Setting {
  const name = `${/\{\{\W*([\w.-]*\w)/.exec(template)?.[1] ?? 'the value'} as ${keys.join(' > ')}`;
  try {
    return { keys, name, value: fillText(template, valuesOf(document)) };
  } catch (error) {
    throw error instanceof TextFault
      ? config.errorAt(new TextFault(offset, error.message, error.hint))
      : error;
  }
}

/** What an entry's files should be, against what they are. Writes nothing. */
export function planEntry(entry: Entry, inputs: Inputs): Replacement[] {
  const { path } = entry;
  if ('template' in entry) {
    const contents = renderTree(entry.template, path, valuesOf(inputs.document));
    return contents.map((content) => planReplacement(content, entry, findFile(content.path)));
  }
  const found = findFile(path);
  if ('key' in entry) {
    const values = valuesOf(inputs.document);
    const value = values.get(entry.key);
    if (value === undefined) {
      const { code, message, hint } = missingKey(entry.key, `the entry for ${path}`, values.keys());
      throw new FileError(path, code, message, hint);
    }
    return [planReplacement({ path, bytes: Buffer.from(value) }, entry, found)];
  }
  if ('format' in entry) {
    const text = writeFormat(entry.format, inputs.document, { name: inputs.sets.at(-1) });
    return [planReplacement({ path, bytes: Buffer.from(text) }, entry, found)];
  }
  if (found && found.stats.nlink > 1) {
    // Another user may have linked it here to get a copy of what they cannot read.
    throw new FileError(
      path,
      'unsafe_path',
      `${path} has another name, a hard link`,
      'put a copy in its place',
    );
  }
  const settings = entry.values.map((value) => ({ ...settingOf(value, inputs), quote: entry.quote }));
  const bytes = mergeInto(entry.merge, path, found?.bytes ?? Buffer.alloc(0), settings);
  return [planReplacement({ path, bytes }, entry, found)];
}
