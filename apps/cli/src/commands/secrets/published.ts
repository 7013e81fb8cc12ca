import type { Published } from '@sealpost/client';
import type { JsonFlag } from '../../define.ts';
import { report } from '../../terminal/output.ts';
import { count, paint, type Tone } from '../../terminal/style.ts';

const NAMES_SHOWN = 12;

function nameLine(tone: Tone, verb: string, names: string[]): string[] {
  const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : '';
  return names.length > 0
    ? [`  ${paint(tone, verb.padEnd(8))}${names.slice(0, NAMES_SHOWN).join(', ')}${more}`]
    : [];
}

/** Says what a new version changed, by name alone. */
export function describePublished(published: Published): string[] {
  const { set, version, isNew, variables, machines, added, changed, removed } = published;
  const dryRun = published.ciphertextHash === null;
  const size = count(variables, 'variable') + (machines > 0 ? `, for ${count(machines, 'machine')}` : '');
  return [
    isNew
      ? `${dryRun ? 'Would push' : 'Pushed'} ${set} version ${version}: ${size}.`
      : `${set} is unchanged, at version ${version}.`,
    ...nameLine('green', 'added', added),
    ...nameLine('yellow', 'changed', changed),
    ...nameLine('red', 'removed', removed),
  ];
}

export function reportPublished(flags: JsonFlag, published: Published): void {
  const data = { ...published, ciphertextHash: undefined, dryRun: published.ciphertextHash === null };
  report(flags, data, describePublished(published));
}
