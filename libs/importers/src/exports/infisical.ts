import { is } from '@sealpost/protocol';
import { unreadable } from '../errors.ts';
import type { Leaf } from '../flatten.ts';
import { type Input, note } from '../input.ts';

type Entry = Record<string, unknown>;

const isExport = is.array(is.having({ key: is.string, value: is.string }), 1);
const hasSecrets = is.having({ secrets: is.array(is.having({ secretKey: is.string })) });
const keyOf = (entry: Entry): string => String(entry.secretKey ?? entry.key);

function valueOf(entry: Entry, { fileName }: Input): Leaf['value'] {
  const [key, value] = [keyOf(entry).slice(0, 80), entry.secretValue ?? entry.value];
  if (entry.type === 'personal')
    return unreadable(
      fileName,
      `${key} is the personal value of whoever exported it, and not the team's`,
      `use "infisical export --format json --secret-overriding=false", or leave it out with --skip ${key}`,
    );
  if (typeof value === 'string' && entry.secretValueHidden !== 'true' && value !== '<hidden-by-infisical>')
    return value;
  return unreadable(
    fileName,
    `Infisical has hidden the value of ${key}`,
    `export it with the right to read values, or leave it out with --skip ${key}`,
  );
}

/** As in Infisical, a folder's own secret wins over an imported one, and a later import over an earlier. */
function entriesOfReply(root: unknown, input: Input): Entry[] | undefined {
  if (!hasSecrets(root)) return undefined;
  const imports = is.having({ imports: is.array(is.isObject) })(root) ? root.imports : [];
  if (!is.array(hasSecrets)(imports))
    throw unreadable(
      input.fileName,
      'an import of this Infisical export lists no secrets',
      'export it again',
    );
  const entries: Entry[] = [...root.secrets];
  const taken = new Set(entries.filter(({ type }) => type !== 'personal').map(keyOf));
  const [added, hidden]: [string[], string[]] = [[], []];
  for (const entry of imports.toReversed().flatMap(({ secrets }): Entry[] => secrets)) {
    const key = keyOf(entry);
    (taken.has(key) ? hidden : added).push(key);
    if (!taken.has(key)) entries.push(entry);
    if (entry.type !== 'personal') taken.add(key);
  }
  note(input, 'copied the secrets that this folder imports', added);
  note(input, 'left out the imported values that a nearer one replaces', hidden);
  return entries.length > 0 ? entries : undefined;
}

export function fromInfisical(root: unknown, input: Input): Leaf[] | undefined {
  const entries: Entry[] | undefined = isExport(root) ? root : entriesOfReply(root, input);
  if (!entries) return undefined;
  const shared = new Set(entries.filter(({ type }) => type !== 'personal').map(keyOf));
  const isOverride = (entry: Entry): boolean => entry.type === 'personal' && shared.has(keyOf(entry));
  note(input, "left out the personal values, and took the team's", entries.filter(isOverride).map(keyOf));
  return entries
    .filter((entry) => !isOverride(entry))
    .map((entry) => ({
      path: [keyOf(entry)],
      value: valueOf(entry, input),
      within: typeof entry.secretPath === 'string' ? entry.secretPath : undefined,
      comment: entry.secretComment ?? entry.comment,
    }));
}
