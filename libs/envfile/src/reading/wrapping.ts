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

/** Whether the later lines of a quoted value were probably meant as assignments of their own. */
export function swallowsAssignments(inner: string): boolean {
  if (!inner.includes('=')) return false;
  const lines = inner.split('\n').map((line) => line.trim());
  return lines.slice(1).some((line, index) => {
    const padding = resemblesPadding(line) || (isBase64End(line) && isLongBase64(lines[index] ?? ''));
    return !padding && /^(?:export\s+)?(?:[\w.-]+|[A-Z_][A-Z\d_]*\s+)=/.test(line);
  });
}
