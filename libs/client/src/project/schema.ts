import { isUtf8 } from 'node:buffer';
import { type DecodeOptions, readEnvFile } from '@sealpost/envfile';
import { type EnvDocument, is, isVariableName, parseJson, SealpostError, suggest } from '@sealpost/protocol';
import { readYamlSettings } from './yaml-text.ts';

const TYPES: Record<string, (value: string) => boolean> = {
  string: () => true,
  integer: (value) => /^[+-]?\d+$/.test(value),
  number: (value) => value.trim() === value && Number.isFinite(Number(value)),
  boolean: (value) => /^(true|false|yes|no|on|off|1|0)$/i.test(value),
  port: (value) => /^\d{1,5}$/.test(value) && Number(value) >= 1 && Number(value) <= 65_535,
  url: (value) => value.includes('://') && URL.canParse(value),
  email: (value) => /^[^\s@]+@[^\s@]+$/.test(value),
  json: (value) => parseJson(value) !== undefined,
};

const FIELDS = ['required', 'type', 'pattern', 'description'];
const INVALID = {
  code: 'schema_invalid',
  hint: 'write each key like "PORT: { required: true, type: port }"',
};

interface Rule {
  required: boolean;
  /** An example file says which keys exist; only a schema can say that one must hold something. */
  mayBeEmpty: boolean;
  type: string;
  pattern?: RegExp | undefined;
}

type Decoding = Omit<DecodeOptions, 'fileName'>;

export type Schema = Map<string, Rule>;

export interface Violation {
  key: string;
  problem: string;
}

function ruleFrom(path: string, key: string, written: unknown): Rule {
  const invalid = (fault: string, hint = INVALID.hint): SealpostError =>
    new SealpostError(INVALID.code, `${path}: ${key.slice(0, 80)} ${fault}`, hint);
  const fields = typeof written === 'string' ? { type: written || 'string' } : (written ?? {});
  if (!isVariableName(key) || !is.record(/^/, is.string)(fields))
    throw invalid('is not a key with its rules');
  const unknown = Object.keys(fields).find((field) => !FIELDS.includes(field));
  if (unknown)
    throw invalid(`has no rule "${unknown}"`, suggest(unknown, FIELDS, `use ${FIELDS.join(', ')}`));
  const { required = 'true', type = 'string', pattern } = fields;
  if (!/^(true|false|yes|no)$/i.test(required)) throw invalid('needs true or false for "required"');
  if (!Object.hasOwn(TYPES, type))
    throw invalid(
      'has an unknown type',
      suggest(type, Object.keys(TYPES), `use ${Object.keys(TYPES).join(', ')}`),
    );
  try {
    return {
      required: /^[ty]/i.test(required),
      mayBeEmpty: false,
      type,
      pattern: pattern === undefined ? undefined : new RegExp(pattern),
    };
  } catch {
    throw invalid('has a pattern that is no regular expression');
  }
}

/** A `.yml`, `.yaml` or `.json` file is a schema; anything else is an example .env file. */
function rulesIn(bytes: Uint8Array, path: string, decoding: Decoding): Schema {
  if (/\.(ya?ml|json)$/i.test(path)) {
    return new Map(
      Object.entries(readYamlSettings(bytes, path, { ...INVALID, ...decoding })).map(([key, written]) => [
        key,
        ruleFrom(path, key, written),
      ]),
    );
  }
  // Only its names are used, and those are ASCII in every code page.
  const encoding = decoding.encoding ?? (isUtf8(bytes) || bytes.includes(0) ? undefined : 'windows-1252');
  const { variables } = readEnvFile(bytes, {
    fileName: path,
    literal: true,
    ...(encoding && { encoding }),
  }).document;
  return new Map(variables.map(({ name }) => [name, { required: true, mayBeEmpty: true, type: 'string' }]));
}

export function readSchema(bytes: Uint8Array, path: string, decoding: Decoding = {}): Schema {
  const schema = rulesIn(bytes, path, decoding);
  if (schema.size > 0) return schema;
  throw new SealpostError(
    INVALID.code,
    `${path} names no key, so every set would pass`,
    'list the keys that a set needs',
  );
}

function problemWith(
  value: string | undefined,
  { required, mayBeEmpty, type, pattern }: Rule,
): string | undefined {
  if (value === undefined) return required ? 'is missing' : undefined;
  if (value === '') return required && !mayBeEmpty ? 'is empty' : undefined;
  if (!TYPES[type]?.(value)) return `is not of type ${type}`;
  return pattern && !pattern.test(value) ? 'does not match its pattern' : undefined;
}

export function violationsOf(schema: Schema, { variables }: EnvDocument): Violation[] {
  const values = new Map(variables.map(({ name, value }) => [name, value]));
  return [...schema].flatMap(([key, rule]) => {
    const problem = problemWith(values.get(key), rule);
    return problem ? [{ key, problem }] : [];
  });
}
