import { characterFault, hasTypographicQuotes } from './characters.ts';
import type { Fault } from './findings.ts';
import { type Statement, unquote } from './scanning.ts';
import { continuesValue, swallowsAssignments } from './wrapping.ts';

const LINE_SEPARATOR = /[\u2028\u2029]/;
const WINDOWS_PATH = /(?:^|[\s;=,])(?:[A-Za-z]:\\|\\\\[\w.]|\.\.?\\|%\w{1,64}%\\)/;

function cutsValue({ source, comment, colon }: Statement): boolean {
  if (comment === '') return false;
  // `A= #fff` is a colour or a password far more often than a comment.
  if (source.trim() === '')
    return (source === '' && !colon && comment.trim() !== '#') || /^#[^\s#]\S*\s*$/.test(comment);
  return source === source.trimEnd();
}

function quotingFault(statement: Statement, quote: string, inner: string): Fault | undefined {
  const { source, comment, quoted, overran } = statement;
  const opening = source.trimStart().charAt(0);
  if (overran) return 'ambiguous_quote';
  if (quoted) {
    if (swallowsAssignments(statement, quote, inner)) return 'swallowed_lines';
    return source.endsWith(quote) && comment.trimEnd().endsWith(quote) ? 'hash_cuts_value' : undefined;
  }
  if (/["'`]/.test(opening) && !(source + comment).trimStart().includes(opening, 1)) return 'unclosed_quote';
  if (cutsValue(statement)) return 'hash_cuts_value';
  if (quote) return /["'`];?\s+(?:export\s+)?[\w.-]+=["'`]/.test(inner) ? 'two_assignments' : 'inner_quotes';
  if (/["'`]/.test(opening)) return 'text_after_quote';
  if (hasTypographicQuotes(inner)) return 'typographic_quotes';
  if (/\s[A-Z_][A-Z0-9_]*=/.test(inner))
    return statement.exported ? 'two_assignments' : 'assignment_in_value';
  return /\s(?:\/\/|;)\s|^[^;]*;$/.test(inner) ? 'comment_in_value' : undefined;
}

function escapeFault(quote: string, inner: string): Fault | undefined {
  if (quote === '`') return 'backticks';
  if (quote === "'") return inner.includes("\\'") ? 'kept_backslash' : undefined;
  if (quote !== '"') return undefined;
  // A lone \r is how "CORP\robert" goes wrong.
  if ((WINDOWS_PATH.test(inner) && /\\[nr]/.test(inner)) || /\\r[A-Za-z]/.test(inner)) return 'windows_path';
  return /\\["'\\tuxbf0\n]/.test(inner) ? 'kept_backslash' : undefined;
}

/** What is wrong with an assignment by itself. `before` is the text of the line above. */
export function faultsOf(statement: Statement, before: string): Fault[] {
  const { name, source, comment, quoted, colon } = statement;
  const { quote, inner } = unquote(statement);
  if (name === '__proto__') return ['invalid_key'];
  if (continuesValue(statement, before)) return ['wrapped_value'];
  if (LINE_SEPARATOR.test((quoted ? source.replace(inner, '') : source) + comment)) return ['line_separator'];
  const faults: (Fault | false | undefined)[] = [
    quotingFault(statement, quote, inner),
    escapeFault(quote, inner),
    characterFault(inner),
    quoted && source.slice(0, source.indexOf(quote)).includes('\n') && 'next_line',
    colon && (statement.indented || /^\s*[|>][+-]?\s*$/.test(source) ? 'nested_yaml' : 'colon'),
    !/^[A-Za-z_]\w*$/.test(name) && 'unportable_key',
  ];
  return faults.filter((fault) => typeof fault === 'string');
}

const OTHER_LINES: [RegExp, Fault][] = [
  [/^(?:\/\/|;)/, 'foreign_comment'],
  [/^(?:[<>|]{7}(?: |$)|={7}$)/, 'merge_conflict'],
  [/^(?:[[\]{}]|---$|- |"[^"]*"\s*:|[\w.-]+:$)/, 'other_format'],
  [
    /^(?:(?:set|setx|setenv|unset|declare|typeset|readonly|local|env|source|\.)\s|\$env:|@echo\s)/i,
    'shell_command',
  ],
  [/^(?:export\s+)?[^\s=]+\s*=[^=]/, 'invalid_key'],
];

/** What is wrong with a line that assigns nothing. */
export function faultOfOtherLine(line: string): Fault | undefined {
  const text = line.trim();
  if (LINE_SEPARATOR.test(text)) return 'line_separator';
  if (text === '' || text.startsWith('#')) return undefined;
  return OTHER_LINES.find(([pattern]) => pattern.test(text))?.[1] ?? 'not_assignment';
}
