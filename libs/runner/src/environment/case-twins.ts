import { SealpostError } from '@sealpost/protocol';

/** Windows keeps one variable for `Port` and `PORT`, so one of two values would be lost without a word. */
export function refuseCaseTwins(variables: Iterable<readonly [name: string, value: string]>): void {
  const seen = new Map<string, readonly [string, string]>();
  for (const [name, value] of variables) {
    const [twin, twinsValue] = seen.get(name.toUpperCase()) ?? [name, value];
    if (twinsValue !== value) {
      throw new SealpostError(
        'invalid_variable',
        `${twin} and ${name} have different values, and are one variable on Windows`,
        'drop one with --exclude, or give it another name with --rename',
      );
    }
    seen.set(name.toUpperCase(), [name, value]);
  }
}
