import { type EnvDocument, isBinary, SealpostError, suggest } from '@sealpost/protocol';

/** By name: text, or a binary value's bytes. */
export type Values = ReadonlyMap<string, string | Buffer>;

export function valuesOf({ variables }: EnvDocument): Values {
  return new Map(
    variables.map((item) => [item.name, isBinary(item) ? Buffer.from(item.value, 'base64') : item.value]),
  );
}

/** For an environment, which has a binary value in base64. */
export function asTexts(values: Values): Map<string, string> {
  return new Map(
    [...values].map(([name, value]) => [name, typeof value === 'string' ? value : value.toString('base64')]),
  );
}

export function missingKey(key: string, where: string, known: Iterable<string>): SealpostError {
  return new SealpostError(
    'missing_key',
    `${where} names ${key}, which the secrets do not hold`,
    suggest(key, known, 'see "sealpost secrets keys"'),
  );
}
