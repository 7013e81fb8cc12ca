import { type EnvDocument, isBinary } from '@sealpost/protocol';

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
