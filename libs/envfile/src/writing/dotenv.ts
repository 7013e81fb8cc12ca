import { type Assignment, type EnvDocument, printable } from '@sealpost/protocol';
import type { Severity } from '../reading/findings.ts';
import { parseEnvText } from '../reading/read.ts';
import { resemblesPadding } from '../reading/wrapping.ts';
import { needsEscapes, unfit } from './unfit.ts';

const COST: Record<Severity, number> = { warn: 1, doubt: 2, stop: Infinity };
const PLAIN = /^[\w.,:/@%+=-]*$/;
const READ_BACK = { fileName: 'the output' };

const FENCE = /^# this ["'`] keeps dotenv from reading past the backslash ?/;

/** dotenv takes a backslash and the closing quote for an escape, unless the next such quote cannot close. */
function fenced(quoted: string): string {
  return `${quoted} # this ${quoted.charAt(0)} keeps dotenv from reading past the backslash`;
}

function spellings(value: string): string[] {
  const double = `"${value.replaceAll('\n', '\\n').replaceAll('\r', '\\r')}"`;
  const [single, backticks] = [`'${value}'`, `\`${value}\``];
  // In double quotes a $ may be taken for a reference to another line, so they come last for such a value.
  const quoted = value.includes('$')
    ? [single, backticks, double]
    : value.includes('\n')
      ? [double, single, backticks]
      : [single, double, backticks];
  // A quote that never closes would reach into the lines below.
  const bare = /^\s*["'`]/.test(value) ? [] : [value];
  if (!value.endsWith('\\')) return [...quoted, ...bare];
  return value.includes('$') ? [...quoted.map(fenced), ...bare] : [...bare, ...quoted.map(fenced)];
}

/** Of the spellings that read back as `value`, the one that gives its next reader the least to doubt. */
function spell(value: string): string | undefined {
  if (PLAIN.test(value)) return value;
  if (needsEscapes(value)) return undefined;
  let best: { spelling: string; cost: number } | undefined;
  for (const spelling of spellings(value)) {
    const { document, findings } = parseEnvText(`KEY=${spelling}\n`, READ_BACK);
    const cost = findings.reduce(
      (worst, { code, severity }) => Math.max(worst, code === 'too_long' ? 0 : COST[severity]),
      0,
    );
    if (document.variables[0]?.value === value && cost < (best?.cost ?? Infinity)) best = { spelling, cost };
    if (best?.cost === 0) break;
  }
  return best?.spelling;
}

export function canWriteDotenv(value: string): boolean {
  return spell(value) !== undefined;
}

/** Comments come from teammates: whatever they hold, every line of one stays a comment, and plain text. */
function commentLines(text = ''): string {
  const lines = text
    .split(/\r\n|[\n\r\u2028\u2029]/)
    .map((line) =>
      line.replace(/[^\t -~]/gu, (odd) => (printable(odd) === odd && odd.isWellFormed() ? odd : ' ')).trim(),
    );
  if (lines.at(-1) === '') lines.pop();
  return lines.map((line) => (line === '' || line.startsWith('#') ? `${line}\n` : `# ${line}\n`)).join('');
}

function lineOf({ name, value, above, beside }: Assignment): string {
  const spelling = resemblesPadding(`${name}=${value}`) ? `'${value}'` : spell(value);
  if (spelling === undefined) throw unfit('dotenv', name, 'no kind of quote keeps its value whole');
  const comment = commentLines(beside?.replace(FENCE, '')).replaceAll('\n', ' ').trim();
  const spaced = spelling === '' ? comment.replace(/^#(?=\S)/, '# ') : comment;
  return `${commentLines(above)}${name}=${spelling}${spaced && ` ${spaced}`}\n`;
}

export function writeDotenv({ variables, footer }: EnvDocument): string {
  const text = variables.map(lineOf).join('') + commentLines(footer);
  const readBack = parseEnvText(text, READ_BACK).document.variables;
  const garbled = variables.find(
    ({ name, value }, index) => readBack[index]?.name !== name || readBack[index].value !== value,
  );
  if (garbled) throw unfit('dotenv', garbled.name, 'it does not read back the same');
  return text;
}
