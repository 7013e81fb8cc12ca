import { SealpostError } from '@sealpost/protocol';
import { invisibleIn } from './characters.ts';
import type { Foreign } from './foreign.ts';

/** `warn` is pushed; `doubt` stops unless the user asks for dotenv's reading; `stop` has no reading worth taking. */
export type Severity = 'warn' | 'doubt' | 'stop';

const SINGLE_QUOTES = 'put the value in single quotes';
const RETYPE = 'type it again in a plain text editor';

const FAULTS = {
  bad_encoding: ['stop', 'invalid UTF-8, or invalid in its declared encoding', 'save the file as UTF-8'],
  nul_byte: ['stop', 'NUL byte, as when UTF-16 is appended to UTF-8', 'save the whole file as UTF-8'],
  locked_file: ['stop', 'git-crypt has locked this file', 'run "git-crypt unlock", and try again'],
  encrypted_file: ['stop', 'the file is encrypted', 'use sealpost import'],
  not_assignment: [
    'stop',
    'not an assignment',
    'write NAME=value, quote a value that spans lines, or start a comment with #',
  ],
  merge_conflict: ['stop', 'not an assignment, but the marker of a merge conflict', 'finish the merge'],
  other_format: [
    'stop',
    'not an assignment, but JSON, YAML or INI',
    'write one NAME=value to a line, and quote a value that spans lines',
  ],
  shell_command: [
    'stop',
    'not an assignment, but a shell command',
    'write NAME=value, with only export before it',
  ],
  invalid_key: ['stop', 'invalid key', 'use only ASCII letters, digits, "_", "." and "-", and not __proto__'],
  line_separator: ['stop', 'invisible character that dotenv takes for a line break', RETYPE],
  unclosed_quote: ['stop', 'unclosed quote', 'close it, or wrap the value in another kind of quote'],
  ambiguous_quote: [
    'stop',
    'ambiguous closing quote: a backslash stands before it',
    'leave the quotes out, or drop the last backslash',
  ],
  undefined_reference: [
    'stop',
    'refers to a variable that this file does not define',
    `define it, give a default as in \${A:-default}, or ${SINGLE_QUOTES}`,
  ],
  bad_reference: [
    'stop',
    'a reference is malformed, circular or nested too deeply',
    'use $A, ${A} or ${A:-default}',
  ],
  hash_cuts_value: [
    'doubt',
    'an unquoted # cuts the value',
    'quote the value, or put spaces around the # of a comment',
  ],
  text_after_quote: [
    'doubt',
    'text after the closing quote keeps the quotes in the value',
    'remove that text, or quote the whole value',
  ],
  swallowed_lines: [
    'doubt',
    'an open quote swallows later assignments',
    'close the quote on its own line, or write line breaks as \\n',
  ],
  two_assignments: [
    'doubt',
    'a second assignment on the line becomes part of the value',
    'give each its own line',
  ],
  nested_yaml: ['doubt', 'nested or folded YAML would lose its structure', 'write one NAME=value to a line'],
  wrapped_value: ['doubt', 'looks like the rest of the value above', 'quote a value that spans lines'],
  typographic_quotes: ['doubt', 'typographic quotes would be part of the value', 'use straight quotes'],
  invisible_character: ['doubt', 'invisible character in the value', RETYPE],
  windows_path: ['doubt', 'a Windows path would gain line breaks', SINGLE_QUOTES],
  emptied: ['doubt', 'a later duplicate empties the value', 'remove one of the two'],
  reference: [
    'doubt',
    'refers to another variable of this file',
    `pass --expand to resolve it, or ${SINGLE_QUOTES}`,
  ],
  foreign_value: ['doubt', "another tool's ciphertext or reference", 'put the secret in its place'],
  duplicate: ['warn', 'set again, and the last value wins', 'remove one of the two'],
  unportable_key: ['warn', 'shells cannot name this key', 'use letters, digits and "_", with no digit first'],
  colon: ['warn', 'few other readers take a colon', 'write NAME=value'],
  foreign_comment: ['warn', 'skipped as a comment', 'start comments with #'],
  comment_in_value: [
    'warn',
    'what looks like a comment or a closing ";" is part of the value',
    'start comments with #, or quote the value',
  ],
  assignment_in_value: [
    'warn',
    'what looks like a second assignment is part of the value',
    'give each its own line, or quote the value',
  ],
  next_line: ['warn', 'the value is taken from the next line', 'start it right after the ='],
  backticks: ['warn', 'backticks are taken as quotes, and run nothing', 'use single or double quotes'],
  inner_quotes: ['warn', 'the quotes inside the value are kept', 'wrap it in another kind of quote'],
  kept_backslash: [
    'warn',
    'a backslash is kept as it is, not read as an escape',
    'leave it out, and pick quotes that the value does not hold',
  ],
  dollar: ['warn', 'a $ is kept as it is: nothing is expanded or run', `${SINGLE_QUOTES} if that is meant`],
  odd_space: ['warn', 'holds a no-break or other unusual space', `${RETYPE} if a plain space is meant`],
  too_long: [
    'warn',
    "passes the limit of 131,071 bytes for an environment's NAME=value",
    'deliver it with run --file',
  ],
} as const satisfies Record<string, readonly [Severity, string, string]>;

export type Fault = keyof typeof FAULTS;

/** It never holds a value or a line's text. */
export interface Finding {
  line: number;
  code: Fault;
  severity: Severity;
  key?: string | undefined;
  cause: string;
  fix: string;
  /** Whose value it is, for a `foreign_value`. */
  foreign?: Pick<Foreign, 'tool' | 'kind'>;
}

export function finding(code: Fault, line: number, key?: string): Finding {
  const [severity, cause, fix] = FAULTS[code];
  return { line, code, severity, key, cause, fix };
}

/** A line that looks right is no help to its author without the name of what cannot be seen in `text`. */
export function namingInvisible(found: Finding, text: string): Finding {
  const invisible = invisibleIn(text);
  return invisible ? { ...found, cause: `${found.cause}: it holds ${invisible}`, fix: RETYPE } : found;
}

export function describeFinding(
  fileName: string,
  { line, key, cause, fix, severity, foreign }: Finding,
): string {
  const start = `${fileName}:${line}: ${key === undefined ? '' : `${key.slice(0, 80)}: `}${cause}`;
  if (severity !== 'doubt' || foreign?.kind === 'encrypted') return `${start}; ${fix}`;
  // A command comes last, where it can be copied.
  if (foreign) return `${start}; pass --literal to store it as it is, or ${fix}`;
  return `${start}; ${fix}; --literal takes what dotenv would read`;
}

export class EnvFileError extends SealpostError<'env_file_invalid'> {
  readonly findings: Finding[];

  constructor(fileName: string, findings: [Finding, ...Finding[]]) {
    // Another tool's file may have odd lines too, but mending those leads nowhere.
    const { line, cause, fix, foreign } = findings.find((found) => found.foreign) ?? findings[0];
    const more = findings.length > 1 ? `, and ${findings.length - 1} more` : '';
    super(
      'env_file_invalid',
      `cannot read ${fileName}:${line}: ${cause}${more}`,
      more && !foreign ? 'mend those lines and try again' : fix,
    );
    this.findings = findings;
  }
}

export function stopAt(fileName: string, findings: Finding[]): void {
  const [first, ...rest] = findings;
  if (first) throw new EnvFileError(fileName, [first, ...rest]);
}
