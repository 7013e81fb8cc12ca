import { type Assignment, isVariableName, SealpostError } from '@sealpost/protocol';

export function unfit(
  format: string,
  name: string,
  why: string,
  hint = 'use --format json, which carries any value',
): SealpostError {
  return new SealpostError('format_unfit', `the ${format} format cannot carry ${name}: ${why}`, hint);
}

/** A NUL ends a variable early, and half a surrogate pair has no UTF-8. Only an escape can spell them. */
export function needsEscapes(value: string): boolean {
  return value.includes('\0') || /\p{Cs}/u.test(value);
}

/** Every writer puts names down as they are, so none may hold syntax. Such a name is not repeated either. */
export function checkNames(format: string, variables: Assignment[]): void {
  const seen = new Set<string>();
  for (const [index, { name }] of variables.entries()) {
    if (!isVariableName(name))
      throw unfit(format, `variable ${index + 1}`, 'its name is invalid', 'rename it');
    if (seen.has(name)) throw unfit(format, name, 'it is set twice', 'remove one of the two');
    seen.add(name);
  }
}
