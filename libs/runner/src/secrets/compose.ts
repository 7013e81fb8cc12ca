import { FILTERS } from '@sealpost/files';
import { type Assignment, isBinary, SealpostError } from '@sealpost/protocol';

/** Fills `{{ KEY }}` and `{{ KEY | url }}`: the part of the templates' syntax that needs no engine on the start path. */
export function compose(pattern: string, find: (key: string) => Assignment, where: string): string {
  return pattern.replace(/\{\{(.*?)(\}\}|$)/gs, (_, inner: string, closing: string) => {
    const [key = '', ...filters] = inner.split('|').map((part) => part.trim());
    if (!closing || !/^[\w.-]+$/.test(key) || filters.some((name) => !Object.hasOwn(FILTERS, name))) {
      throw new SealpostError(
        'bad_pattern',
        `${where} has a malformed {{ }}`,
        `write {{ KEY }}, or {{ KEY | url }} with one of ${Object.keys(FILTERS).join(', ')}`,
      );
    }
    const variable = find(key);
    // A binary value is held in base64 already.
    if (isBinary(variable) && filters.shift() !== 'base64')
      throw new SealpostError(
        'binary_value',
        `${where} makes text, and ${key} is binary`,
        `write {{ ${key} | base64 }}`,
      );
    return filters.reduce((text, name) => FILTERS[name as keyof typeof FILTERS](text), variable.value);
  });
}
