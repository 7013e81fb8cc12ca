// The last line of wrapped base64 ends in "=", so it passes for an assignment.
import type { Statement } from './scanning.ts';

function isBase64End(line: string): boolean {
  return line.length % 4 === 0 && /^[\w+/-]+={1,2}$/.test(line);
}

function isLongBase64(text: string): boolean {
  return /^[\w+/-]{32}$/.test(text.trimEnd().slice(-32));
}

/** Whether `line` looks more like the end of base64 than like a key with no value. */
export function resemblesPadding(line: string): boolean {
  return isBase64End(line) && (line.endsWith('==') || (/[a-z]/.test(line) && /[A-Z\d]/.test(line)));
}

/** `before` is the text of the line above. */
export function continuesValue({ name, source }: Statement, before: string): boolean {
  return resemblesPadding(`${name}=${source.trim()}`) && isLongBase64(before);
}

const ASSIGNMENT = /^(?:export\s+)?(?:[\w.-]+|[A-Z_][A-Z\d_]*\s+)=/;

/** Whether the lines in a pair of single quotes are a config file, and not a .env file that lost a quote. */
function isConfigFile({ name, indented }: Statement, inner: string): boolean {
  const lines = inner.split('\n');
  const [later, last = ''] = [lines.slice(1), lines.at(-1)];
  // That quote was meant to open the next value.
  if (/^(?:export\s+)?[\w.-]+=$/.test(last)) return false;
  if (lines.some((line) => /^\s*\[[^\]]+\]\s*$/.test(line))) return true;
  const assignments = later.filter((line) => ASSIGNMENT.test(line.trim()));
  const signs = [
    lines.some((line, index) => (index === 0 ? /^\s*[#;]\s/ : /^\s*(?:[#;]|\/\/)/).test(line)),
    !indented && assignments.some((line) => /^\s/.test(line)),
    /[A-Z]/.test(name) && assignments.every((line) => /^\s*(?!export\s)[\w.-]*[a-z]/.test(line)),
    last.trim() === '',
  ];
  return signs.filter(Boolean).length >= 2;
}

/** Whether the later lines of a quoted value were probably meant as assignments of their own. */
export function swallowsAssignments(statement: Statement, quote: string, inner: string): boolean {
  if (!inner.includes('=')) return false;
  const lines = inner.split('\n').map((line) => line.trim());
  const holdsAssignment = lines.slice(1).some((line, index) => {
    const padding = resemblesPadding(line) || (isBase64End(line) && isLongBase64(lines[index] ?? ''));
    return !padding && ASSIGNMENT.test(line);
  });
  return holdsAssignment && !(quote === "'" && isConfigFile(statement, inner));
}
