import { FileError, TextFault } from '../disk/faults.ts';
import { encoderOf, textOf } from '../disk/text.ts';
import type { Merge, Setting } from './editing.ts';
import { mergeIni } from './ini.ts';
import { mergeJson } from './json.ts';
import { mergeNetrc, NETRC_FIELDS } from './netrc.ts';
import { mergeYaml } from './yaml.ts';

export const MERGE_KINDS = ['json', 'yaml', 'ini', 'netrc'] as const;
export type MergeKind = (typeof MERGE_KINDS)[number];

const MERGES: Record<MergeKind, Merge> = {
  json: mergeJson,
  yaml: mergeYaml,
  ini: mergeIni,
  netrc: mergeNetrc,
};
const CODE = 'target_invalid';

/** How keys have to look in this kind of file, if these do not. */
export function keysRule(kind: MergeKind, keys: readonly string[]): string | undefined {
  if (kind === 'netrc') {
    const [host = '', field = ''] = keys;
    if (keys.length === 2 && /^[\w.:[\]-]+$/.test(host) && NETRC_FIELDS.includes(field)) return undefined;
    return `write a host, and under it ${NETRC_FIELDS.join(' or ')}`;
  }
  if (kind !== 'ini') return undefined;
  const arePlain = keys.every((key) => /^[^\s;#[](.*[^\s:])?$/.test(key) && !/=|: |\]\s*[;#]/.test(key));
  return keys.length <= 2 && arePlain ? undefined : 'write a plain key, or a section with keys under it';
}

/** The file's bytes with the settings in them, in the encoding and with the line ends that it had. */
export function mergeInto(
  kind: MergeKind,
  path: string,
  bytes: Buffer,
  settings: readonly Setting[],
): Buffer {
  const original = textOf(bytes, path, CODE);
  const encode = encoderOf(bytes, original);
  if (!encode)
    throw new FileError(path, CODE, `${path}:1: its encoding cannot be written`, 'save it as UTF-8');
  const endsInReturns = original.includes('\r') && !original.includes('\n');
  const before = endsInReturns ? original.replaceAll('\r', '\n') : original;
  const attempt = (text: string, setting: Setting): string => {
    try {
      return MERGES[kind](text, setting);
    } catch (error) {
      if (!(error instanceof TextFault)) throw error;
      // Earlier settings may have added lines, so the fault is looked for in the file as the user sees it.
      if (text !== before) attempt(before, setting);
      throw error.in(path, text, CODE);
    }
  };
  const merged = settings.reduce(attempt, before);
  return encode(endsInReturns ? merged.replaceAll('\n', '\r') : merged);
}
