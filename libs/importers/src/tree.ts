// What the readers of JSON, YAML and TOML give: lists and maps whose scalars are text, as they were typed.
import { isUtf8 } from 'node:buffer';

/** Bytes that are not text. */
export const BINARY = Symbol('binary');

/** A null is a symbol that remembers its spelling: plain settings keep that, and exports tell it from text. */
export function nullTyped(spelling: string): symbol {
  return Symbol.for(spelling);
}

export function isAbsent(node: unknown): boolean {
  return node === undefined || (typeof node === 'symbol' && node !== BINARY);
}

export function textOrBinary(bytes: Buffer): string | typeof BINARY {
  return isUtf8(bytes) && !bytes.includes(0) ? bytes.toString() : BINARY;
}

/** Undefined unless it is exactly base64: Node would skip what is not. */
export function fromBase64(encoded: string): string | typeof BINARY | undefined {
  const bytes = Buffer.from(encoded, 'base64');
  return bytes.toString('base64') === encoded.replace(/\s/g, '') ? textOrBinary(bytes) : undefined;
}

export function textsIn(node: unknown, found = new Set<string>()): Set<string> {
  if (typeof node === 'string') found.add(node);
  else if (typeof node === 'object' && node !== null)
    for (const child of Object.values(node)) textsIn(child, found);
  return found;
}
