// Type guards for what the agent decodes on its start path, where zod would cost more than the start itself.

export type Guard<T> = (value: unknown) => value is T;
export type Shape<G> = G extends Guard<infer T> ? T : never;
type Fields = Record<string, Guard<unknown>>;
type ObjectShape<F extends Fields> = { [K in keyof F]: Shape<F[K]> };

export const string: Guard<string> = (value) => typeof value === 'string';
export const boolean: Guard<boolean> = (value) => typeof value === 'boolean';

export function matching(pattern: RegExp): Guard<string> {
  return (value): value is string => typeof value === 'string' && pattern.test(value);
}

export function integer(least: number, most = Number.MAX_SAFE_INTEGER): Guard<number> {
  return (value): value is number =>
    typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most;
}

export function oneOf<const T extends readonly (string | number)[]>(...choices: T): Guard<T[number]> {
  return (value): value is T[number] => choices.includes(value as T[number]);
}

export function nullable<T>(guard: Guard<T>): Guard<T | null> {
  return (value): value is T | null => value === null || guard(value);
}

export function optional<T>(guard: Guard<T>): Guard<T | undefined> {
  return (value): value is T | undefined => value === undefined || guard(value);
}

export function array<T>(guard: Guard<T>, least = 0, most = Infinity): Guard<T[]> {
  return (value): value is T[] =>
    Array.isArray(value) && value.length >= least && value.length <= most && value.every(guard);
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function record<T>(keyPattern: RegExp, guard: Guard<T>): Guard<Record<string, T>> {
  return (value): value is Record<string, T> =>
    isObject(value) && Object.entries(value).every(([key, item]) => keyPattern.test(key) && guard(item));
}

/** An object with these fields, and maybe more: for replies, which later servers may extend. */
export function having<F extends Fields>(fields: F): Guard<ObjectShape<F>> {
  const checks = Object.entries(fields);
  return (value): value is ObjectShape<F> =>
    isObject(value) && checks.every(([key, guard]) => guard(value[key]));
}

/** An object with these fields and no others: for signed data, where nothing may go unread. */
export function exactly<F extends Fields>(fields: F): Guard<ObjectShape<F>> {
  const hasFields = having(fields);
  return (value): value is ObjectShape<F> =>
    hasFields(value) && Object.keys(value).every((key) => Object.hasOwn(fields, key));
}

/** Returns undefined for text that is not JSON; the parser's own error would quote it. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
