import { decodeText } from '@sealpost/envfile';
import { is, SealpostError } from '@sealpost/protocol';
import { parseDocument } from 'yaml';

/** Reads a user's YAML settings. Every scalar stays the text that was typed, so `007` and `no` survive. */
export function readYamlSettings(
  bytes: Uint8Array,
  path: string,
  { code, hint }: { code: string; hint: string },
): Record<string, unknown> {
  const document = parseDocument(decodeText(bytes, { fileName: path }).replace(/\r(?!\n)/g, '\n'), {
    schema: 'failsafe',
    logLevel: 'error',
  });
  const [error] = document.errors;
  if (error) {
    // The parser's own message quotes the line.
    const fault = error.code.toLowerCase().replaceAll('_', ' ');
    throw new SealpostError(
      code,
      `${path}:${error.linePos?.[0].line ?? 1}: this is not valid YAML (${fault})`,
      hint,
    );
  }
  let fields: unknown;
  try {
    fields = document.toJS() ?? {};
  } catch (cause) {
    throw new SealpostError(
      code,
      `${path}: an alias cannot be resolved; quote a value that starts with *`,
      hint,
      { cause },
    );
  }
  if (is.isObject(fields)) return fields;
  throw new SealpostError(code, `${path}: this is not a list of "name: value" lines`, hint);
}
