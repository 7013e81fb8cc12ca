import type { OpenedSet } from '@sealpost/client/machine';
import { missingKey } from '@sealpost/files';
import { SET_NAME, UsageError, type Variable } from '@sealpost/protocol';

export interface Reference {
  name: string;
  set: string;
  key: string;
}

const SCHEME = 'sealpost://';

/** Inherited variables whose whole value is `sealpost://label/env/KEY`. */
export function findReferences(env: NodeJS.ProcessEnv): Reference[] {
  return Object.entries(env).flatMap(([name, value]) => {
    if (!value?.startsWith(SCHEME)) return [];
    const [, set = '', key] = /^(.*)\/([\w.-]+)$/.exec(value.slice(SCHEME.length)) ?? [];
    if (key && SET_NAME.test(set.toLowerCase())) return [{ name, set: set.toLowerCase(), key }];
    throw new UsageError(`${name} holds a malformed reference`, `write it like ${SCHEME}API/prod/KEY`);
  });
}

export function resolveReference({ name, set, key }: Reference, opened: readonly OpenedSet[]): Variable {
  const variables = opened.find((item) => item.set === set)?.content.variables ?? [];
  const variable = variables.find((item) => item.name === key);
  if (variable) return { ...variable, name };
  throw missingKey(
    key,
    `the reference in ${name}`,
    variables.map((item) => item.name),
  );
}
