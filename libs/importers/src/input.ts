import type { Origin } from '@sealpost/envfile';

export const SYNTAXES = ['dotenv', 'json', 'yaml', 'toml', 'ini', 'properties'] as const;
export type Syntax = (typeof SYNTAXES)[number];

/** What is being imported, and how the user wants it read. */
export interface Input extends Origin {
  text: string;
  literal?: boolean | undefined;
  allowEmpty?: boolean | undefined;
  /** The one Compose service to read. */
  service?: string | undefined;
  skip?: readonly string[] | undefined;
  /** Every reader adds what it left out, renamed or resolved. A note never holds a value. */
  notes: string[];
}

const MOST_LISTED = 12;

export function listed(items: readonly (string | number)[]): string {
  const distinct = [...new Set(items)].map((item) => String(item).slice(0, 120));
  const more = distinct.length > MOST_LISTED ? ` and ${distinct.length - MOST_LISTED} more` : '';
  return distinct.slice(0, MOST_LISTED).join(', ') + more;
}

/** Notes `what` happened to `items`, if there are any. */
export function note(input: Input, what: string, items: readonly (string | number)[]): void {
  if (items.length > 0) input.notes.push(`${what}: ${listed(items)}`);
}

/** The lines of rising `offsets`, in one pass over the text. */
export function linesAt(text: string, offsets: readonly number[]): number[] {
  let [line, at] = [1, 0];
  return offsets.map((offset) => {
    for (; at < offset; at++) if (text[at] === '\n') line++;
    return line;
  });
}

export function placeOf({ fileName, text }: Input, offset: number): string {
  return `${fileName}:${linesAt(text, [offset]).join()}`;
}
