/** A failure that a person can act on: a stable code, one line of cause, one of next step. Never a secret. */
export class SealpostError<Code extends string = string> extends Error {
  readonly code: Code;
  readonly hint: string;

  constructor(code: Code, message: string, hint: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
    this.hint = hint;
  }
}

/** The command line itself is wrong. */
export class UsageError extends SealpostError<'usage'> {
  constructor(message: string, hint: string) {
    super('usage', message, hint);
  }
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && codes.includes(systemCode(error));
}

/** The `code` of a Node or Sealpost error, such as ENOENT. */
export function systemCode(error: unknown): string {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : 'unknown';
}

/** Drops a foreign error's message, which may quote the data that it choked on. */
export function toSealpostError(error: unknown): SealpostError {
  if (error instanceof SealpostError) return error as SealpostError;
  const { syscall, path } = (error ?? {}) as { syscall?: unknown; path?: unknown };
  if (typeof syscall === 'string') {
    const target = typeof path === 'string' ? ` ${path}` : '';
    const message = `cannot ${syscall}${target}: ${systemCode(error)}`;
    return new SealpostError('system', message, 'check the path, its permissions and the free space', {
      cause: error,
    });
  }
  const kind = error instanceof Error ? error.name : 'failure';
  return new SealpostError('internal', `unexpected ${kind}`, 'please report this with the command you ran', {
    cause: error,
  });
}

/** Control characters, line separators, and the marks that turn the direction of text. */
// eslint-disable-next-line no-control-regex
const UNPRINTABLE = /[\u0000-\u001f\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g;

/** Makes text from a server or a file safe for a terminal: one line, no escape sequences. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, '?');
}

/** JSON for any program's output. It parses to the same data, and escapes all that `printable` would replace. */
export function toJson(
  data: unknown,
  indent?: number,
  replacer?: (key: string, value: unknown) => unknown,
): string {
  return printableJson(JSON.stringify(data, replacer, indent));
}

/** The same for JSON that is written already, where a raw line feed can only be layout. */
export function printableJson(json: string): string {
  return json.replace(UNPRINTABLE, (odd) =>
    odd === '\n' ? odd : `\\u${odd.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The two lines that every program prints on failure. */
export function describeError(program: string, error: SealpostError): string {
  return `${program}: ${printable(error.message)} [${printable(error.code)}]\n  ${printable(error.hint)}\n`;
}
