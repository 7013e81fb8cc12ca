// What every import goes through, whatever its syntax.
import { checkSize, describeForeign, type Foreign, foreignValue, invisibleIn } from '@sealpost/envfile';
import type { Assignment, EnvDocument, SealpostError } from '@sealpost/protocol';
import { UNLESS_MEANT, unreadable } from './errors.ts';
import { type Input, note } from './input.ts';

const DOPPLER_NAMES = ['DOPPLER_PROJECT', 'DOPPLER_CONFIG', 'DOPPLER_ENVIRONMENT'];

export function foreignError(foreign: Foreign, input: Input, key?: string): SealpostError {
  // What Vault sent is no file to pipe.
  const { cause, fix } = describeForeign(foreign, input.syntax ? input : undefined);
  const asItIs = foreign.kind === 'encrypted' ? '' : 'pass --literal to store it as it is, or ';
  return unreadable(input.fileName, `${key ?? 'it'} is ${cause}`, asItIs + fix);
}

/** Drops what `--skip` names. */
export function withoutSkipped<Item>(
  items: readonly Item[],
  nameOf: (item: Item) => string,
  input: Input,
): Item[] {
  const [skip, names] = [new Set(input.skip), new Set(items.map(nameOf))];
  note(
    input,
    'left out, as --skip asks',
    [...skip].filter((name) => names.has(name)),
  );
  note(
    input,
    'found nothing to skip by these names',
    [...skip].filter((name) => !names.has(name)),
  );
  return items.filter((item) => !skip.has(nameOf(item)));
}

/** The keys in which a tool describes itself. */
function withoutBookkeeping(variables: Assignment[], input: Input): Assignment[] {
  const isOfDoppler = DOPPLER_NAMES.every((wanted) => variables.some(({ name }) => name === wanted));
  const isBookkeeping = ({ name, value }: Assignment): boolean =>
    (isOfDoppler && DOPPLER_NAMES.includes(name)) ||
    name.startsWith('DOTENV_PUBLIC_KEY') ||
    (name === '_public_key' && /^[\da-f]{64}$/.test(value));
  note(
    input,
    "left out the other tool's own keys",
    variables.filter(isBookkeeping).map(({ name }) => name),
  );
  return variables.filter((variable) => !isBookkeeping(variable));
}

/** What the .env reader finds as it goes, for the other syntaxes. */
export function noteDoubts(variables: readonly Assignment[], input: Input): void {
  const namesWhere = (holds: (value: string) => unknown): string[] =>
    variables.filter(({ value }) => holds(value)).map(({ name }) => name);
  note(
    input,
    'kept ${…} or {{…}} as it is, since nothing is expanded',
    namesWhere((value) => /\$\{[\w.]|\{\{ ?[\w.]/.test(value)),
  );
  note(
    input,
    'kept an invisible character or an unusual space in',
    namesWhere((value) => invisibleIn(value.replaceAll('\r', ''))),
  );
}

/** An encrypted file is refused even under `--literal`, which may have been passed for another line. */
export function vet(document: EnvDocument, input: Input): EnvDocument {
  const variables = withoutBookkeeping(document.variables, input);
  const kept = new Map<string, string[]>();
  for (const { name, value } of variables) {
    const foreign = foreignValue(value);
    if (!foreign) continue;
    if (foreign.kind === 'encrypted' || !input.literal) throw foreignError(foreign, input, name);
    const { cause } = describeForeign(foreign);
    kept.set(cause, [...(kept.get(cause) ?? []), name]);
  }
  for (const [cause, names] of kept) note(input, `stored as it is what is ${cause}`, names);
  // A failed export leaves an empty file, and importing that would empty the set.
  if (variables.length === 0 && !input.allowEmpty)
    throw unreadable(input.fileName, 'it holds no values', UNLESS_MEANT);
  checkSize(input.fileName, { ...document, variables });
  return { ...document, variables };
}
