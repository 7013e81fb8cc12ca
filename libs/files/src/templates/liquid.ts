import { Liquid, toValue } from 'liquidjs';
import { LARGEST_FILE_MIB } from '../disk/read.ts';
import { FILTERS } from '../values/filters.ts';
import { bytesOf, holdsBytes, textOrCarried } from './bytes.ts';

type Filter = Extract<Liquid['filters'][string], (...args: never[]) => unknown>;

export const LONGEST_RENDER_MS = 5000;
export const MOST_CHARACTERS = LARGEST_FILE_MIB * 2 ** 20;
export const FILE_TAGS = ['include', 'render', 'layout', 'block'];

/** A filter for text was given bytes. */
export class NotText extends Error {
  readonly filter: string;

  constructor(filter: string) {
    super('a filter for text was given bytes');
    this.filter = filter;
  }
}

export function textFrom(input: unknown): string {
  const value: unknown = toValue(input);
  if (Array.isArray(value)) return value.map(textFrom).join('');
  return ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : '';
}

export const liquid = new Liquid({
  strictVariables: true,
  strictFilters: true,
  // Only `if`, `unless` and `default` may ask about a name that is not there.
  lenientIf: true,
  // An empty value counts as false.
  jsTruthy: true,
  // With templates in memory, and none of them, the engine has no file system at all.
  templates: {},
  renderLimit: LONGEST_RENDER_MS,
  memoryLimit: MOST_CHARACTERS,
});
for (const tag of FILE_TAGS) Reflect.deleteProperty(liquid.tags, tag);
// These evaluate text as an expression, and that text could be a value.
for (const name of Object.keys(liquid.filters)) if (name.endsWith('_exp')) liquid.unregisterFilter(name);
for (const [name, filter] of Object.entries(FILTERS)) {
  liquid.registerFilter(name, function (input: unknown) {
    const value: unknown = toValue(input);
    if (value === undefined || value === null) throw new Error('nothing to filter');
    if (name === 'json' && typeof value !== 'string') return JSON.stringify(value);
    const text = textFrom(value);
    this.context.memoryLimit.use(text.length);
    return filter(text);
  });
}

function wrap(name: string, around: (usual: Filter) => Filter): void {
  const filter = liquid.filters[name];
  if (typeof filter === 'function') liquid.registerFilter(name, around(filter));
}

// jsTruthy would make the number 0 count as missing.
wrap(
  'default',
  (usual) =>
    function (input: unknown, ...args: unknown[]): unknown {
      return toValue(input) === 0 ? input : usual.call(this, input, ...args);
    },
);
wrap(
  'base64_decode',
  (usual) =>
    function (input: unknown): string {
      // Liquid's own checks the input, but replaces every byte that is not UTF-8.
      usual.call(this, input);
      return textOrCarried(Buffer.from(textFrom(input), 'base64'));
    },
);

const toBase64 = (text: string): string => bytesOf(text).toString('base64');

/** What filters make of bytes. */
const OF_BYTES: Record<string, ((text: string) => string) | undefined> = {
  base64: toBase64,
  base64_encode: toBase64,
  // A template that was written for a value in base64 goes on working once that value is binary.
  base64_decode: (text) => text,
};
const KEEPING_BYTES = ['append', 'default', 'prepend', 'size'];

for (const name of Object.keys(liquid.filters).filter((other) => !KEEPING_BYTES.includes(other))) {
  wrap(
    name,
    (usual) =>
      function (input: unknown, ...args: unknown[]): unknown {
        if (typeof input !== 'string' || !holdsBytes(input)) return usual.call(this, input, ...args);
        const filter = OF_BYTES[name];
        if (!filter) throw new NotText(name);
        this.context.memoryLimit.use(input.length);
        return filter(input);
      },
  );
}
