// The one place that knows what other tools leave where a secret should be.
import { SealpostError } from '@sealpost/protocol';
import { quoteForShell } from '../writing/quoting.ts';

/** Where a value was read, so that the advice is a command that can be pasted. */
export interface Origin {
  fileName: string;
  /** As `import --format` names it; dotenv if left out. */
  syntax?: string | undefined;
  label?: string | undefined;
  env?: string | undefined;
}

interface Commands {
  file: string;
  syntax: string;
  /** `sealpost import` for the same set, less its `--file`. */
  importer: string;
}

export interface Foreign {
  tool: string;
  /** An app may open `ciphertext` or follow a `reference` itself. An `encrypted` file is its tool's to open. */
  kind: 'encrypted' | 'ciphertext' | 'reference';
  pattern: RegExp;
  command?: (commands: Commands) => string;
}

const imported = ({ file, importer }: Commands): string => `${importer} --file ${file}`;

/** sops goes by the file's ending, which `.env.production` lacks, and its dotenv output quotes nothing. */
function throughSops({ file, syntax, importer }: Commands): string {
  const input = ['dotenv', 'json', 'yaml', 'ini'].includes(syntax) ? syntax : 'binary';
  const [output, format] =
    input === 'dotenv' || input === 'json' ? ['json', ''] : [input, ` --format ${syntax}`];
  return `sops --decrypt --input-type ${input} --output-type ${output} ${file} | ${importer} --file -${format}`;
}

const FOREIGN: Foreign[] = [
  { tool: 'sops', kind: 'encrypted', pattern: /(?:^|[\s"'=:])ENC\[AES256_GCM,/, command: throughSops },
  {
    tool: 'ejson',
    kind: 'encrypted',
    pattern: /(?:^\s*|")EJ\[\d:[\w+/=]{20}/,
    command: ({ file, importer }) => `ejson decrypt ${file} | ${importer} --file -`,
  },
  { tool: 'dotenvx', kind: 'encrypted', pattern: /(?:^|=["']?)encrypted:[\w+/=]{100}/, command: imported },
  { tool: 'ansible-vault', kind: 'encrypted', pattern: /^\s*\$ANSIBLE_VAULT;\d/, command: imported },
  { tool: 'hiera-eyaml', kind: 'encrypted', pattern: /^\s*ENC\[(?:PKCS7|GPG|KMS),/ },
  { tool: 'age', kind: 'ciphertext', pattern: /^\s*(?:-----BEGIN AGE ENCRYPTED|YWdlLWVuY3J5cHRpb24ub3Jn)/ },
  { tool: 'gpg', kind: 'ciphertext', pattern: /^\s*-----BEGIN PGP MESSAGE-----/ },
  { tool: 'openssl', kind: 'ciphertext', pattern: /^U2FsdGVkX1[\w+/]{30}/ },
  { tool: 'Jasypt', kind: 'ciphertext', pattern: /^ENC\([\w+/=]{16,}\)$/ },
  { tool: 'Spring Cloud Config', kind: 'ciphertext', pattern: /^\{cipher\}\S{16}/ },
  { tool: 'Vault transit', kind: 'ciphertext', pattern: /^vault:v\d+:[\w+/=]{30}/ },
  { tool: 'AWS KMS', kind: 'ciphertext', pattern: /^AQ[IE]CAH[\w+/]{100}/ },
  { tool: 'Pulumi', kind: 'ciphertext', pattern: /^v1:[\w+/]{16}:[\w+/=]{22,}$/ },
  {
    tool: '1Password',
    kind: 'reference',
    pattern: /(?<![\w+.-])op:\/\/[^/\n]{1,200}\/[^/\n]{1,200}\/\S/,
    command: ({ file, syntax, importer }) =>
      `op inject --in-file ${file} | ${importer} --file - --format ${syntax}`,
  },
  { tool: 'vals', kind: 'reference', pattern: /^(?:secret)?ref\+[a-z\d]+:\/\// },
  { tool: 'Vault', kind: 'reference', pattern: /^(?:(?:>>)?vault:[\w/.-]+#[\w$]|<path:[^#>]+#[^>]+>$)/ },
  { tool: 'Azure Key Vault', kind: 'reference', pattern: /^@Microsoft\.KeyVault\(/ },
  { tool: 'AWS', kind: 'reference', pattern: /\{\{resolve:(?:secretsmanager|ssm)|\$\{ssm[:(]/ },
  { tool: 'Google Secret Manager', kind: 'reference', pattern: /^(?:\$\{)?(?:sm|berglas):\/\/[\w-]/ },
  { tool: 'Keeper', kind: 'reference', pattern: /^keeper:\/\/[^/]+\/(?:field|custom_field|file)\// },
  { tool: 'Proton Pass', kind: 'reference', pattern: /^pass:\/\/[^/]+\/[^/]+\/\S/ },
  { tool: 'Infisical', kind: 'reference', pattern: /^<hidden-by-infisical>$/ },
];

/** The tool whose ciphertext or reference this is. */
export function foreignValue(value: string): Foreign | undefined {
  return FOREIGN.find(({ pattern }) => pattern.test(value));
}

function commandsFor({ fileName, syntax = 'dotenv', label, env }: Origin): Commands {
  const word = (text: string): string => (/^[\w./@+-]+$/.test(text) ? text : quoteForShell(text));
  const set = Object.entries({ label, env }).map(([flag, name]) => (name ? ` --${flag} ${word(name)}` : ''));
  return {
    file: fileName === 'stdin' ? 'FILE' : word(fileName.replace(/^-/, './-')),
    syntax,
    importer: `sealpost import${set.join('')}`,
  };
}

export function importCommand(origin: Origin): string {
  return imported(commandsFor(origin));
}

/** With no `origin`, the value came by itself and there is no file to pipe. */
export function describeForeign(
  { tool, kind, command }: Omit<Foreign, 'pattern'>,
  origin?: Origin,
): { cause: string; fix: string } {
  const [cause, byHand] =
    kind === 'reference'
      ? [
          `${/^[AI]/.test(tool) ? 'an' : 'a'} ${tool} reference, not the secret itself`,
          'put the secret in its place',
        ]
      : [`encrypted by ${tool}`, 'decrypt it with that tool first'];
  return { cause, fix: command && origin ? `use: ${command(commandsFor(origin))}` : byHand };
}

/** For a value that comes without a file. Throws for another tool's; with `literal`, returns a warning instead. */
export function checkLoneValue(key: string, value: string, literal = false): string | undefined {
  const foreign = foreignValue(value);
  return foreign && refuseLone(key, foreign, literal);
}

/** The same for a file that is to be one value, be it text or bytes. */
export function checkLoneFile(
  key: string,
  bytes: Uint8Array,
  fileName: string,
  literal = false,
): string | undefined {
  const tool = fileCipher(bytes);
  // One random key in a thousand starts as a gpg packet does.
  const isSure = tool !== 'gpg' || /\.(gpg|pgp)$/i.test(fileName);
  const foreign =
    tool && isSure ? ({ tool, kind: 'ciphertext' } as const) : foreignValue(new TextDecoder().decode(bytes));
  return foreign && refuseLone(key, foreign, literal);
}

function refuseLone(key: string, foreign: Omit<Foreign, 'pattern'>, literal: boolean): string {
  const { cause, fix } = describeForeign(foreign);
  if (literal) return `the value of ${key} is ${cause}, and is stored as it is`;
  throw new SealpostError(
    'foreign_value',
    `the value of ${key} is ${cause}`,
    `${fix}, or store it as it is with "sealpost secrets set ${key} --literal"`,
  );
}

/** An OpenPGP message starts with a session key: packet 1 for a public key, 3 for a passphrase. */
export function gpgPacket(bytes: Uint8Array): 1 | 3 | undefined {
  const armoured = /^-----BEGIN PGP MESSAGE-----[^]*?\n\s*\n(\S+)/.exec(startOf(bytes))?.[1];
  const header = armoured ? Buffer.from(armoured, 'base64') : bytes;
  const [first = 0, length = 0] = header;
  if (first < 0x80) return undefined;
  const [packet, lengthBytes] =
    first >= 0xc0
      ? [first & 0x3f, length < 192 ? 1 : length < 255 ? 2 : 5]
      : [(first >> 2) & 0x0f, 1 << (first & 3)];
  // The packet's version tells it from text that starts with a letter such as É.
  const version = header[1 + lengthBytes] ?? 0;
  return (packet === 1 || packet === 3) && version >= 2 && version <= 6 ? packet : undefined;
}

function startOf(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes.subarray(0, 1000))
    .replace(/^\xef\xbb\xbf/, '')
    .trimStart();
}

const WHOLE_FILES = [
  ['git-crypt', /^\0GITCRYPT\0/],
  ['age', /^(?:age-encryption\.org\/|-----BEGIN AGE)/],
  ['ansible-vault', /^\$ANSIBLE_VAULT;/],
  ['openssl', /^(?:Salted__|U2FsdGVkX1)/],
] as const;

export type FileCipher = (typeof WHOLE_FILES)[number][0] | 'gpg';

/** The tool that encrypted this file as a whole. */
export function fileCipher(bytes: Uint8Array): FileCipher | undefined {
  const start = startOf(bytes);
  return WHOLE_FILES.find(([, pattern]) => pattern.test(start))?.[0] ?? (gpgPacket(bytes) && 'gpg');
}
