import { toJson } from '@sealpost/protocol';

/** A JSON string is a YAML scalar too, once the characters that YAML 1.1 or 1.2 treats apart are escaped. */
export function quoteForYaml(value: string): string {
  const escape = (odd: string): string => `\\u${odd.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return toJson(value).replace(/[\ufeff\ufffe\uffff]/g, escape);
}

export function quoteForShell(value: string): string {
  return `'${value.replaceAll("'", "'\\''")}'`;
}

export { quoteForUrl } from './url.ts';
