import { type Assignment, type EnvDocument, isBinary } from '@sealpost/protocol';
import { writeDotenv } from './dotenv.ts';
import { quoteForShell, quoteForYaml } from './quoting.ts';
import { KEPT_BY_SHELLS } from './shell-hazards.ts';
import { shellScript } from './shell.ts';
import { checkNames, needsEscapes, unfit } from './unfit.ts';

export const FORMATS = ['dotenv', 'json', 'yaml', 'shell', 'docker', 'systemd', 'k8s', 'github'] as const;
export type Format = (typeof FORMATS)[number];

/** How one format spells a value, and what its consumer makes of that spelling. */
interface Spelling {
  write(value: string): string;
  read(text: string): string;
  /** Why the format cannot carry the variable, beyond what reading back shows. */
  refuse?(variable: Assignment): string | false;
}

const notIdentifier = ({ name }: Assignment): string | false =>
  !/^[A-Za-z_]\w*$/.test(name) && 'its names take letters, digits and "_", with no digit first';

const QUOTED: Spelling = { write: quoteForYaml, read: (text) => JSON.parse(text) as string };

const SPELLINGS: Record<Exclude<Format, 'dotenv'>, Spelling> = {
  json: QUOTED,
  yaml: { ...QUOTED, refuse: ({ name }) => name.length > 1000 && 'its name is too long' },
  shell: {
    write: quoteForShell,
    read: (text) => text.replace(/'([^']*)'|\\(')/g, '$1$2'),
    refuse: (variable) =>
      notIdentifier(variable) ||
      (KEPT_BY_SHELLS.test(variable.name) && 'the shell keeps that name for itself'),
  },
  docker: {
    write: (value) => value,
    read: (text) => text.replace(/\r?(\n[^]*)?$/, ''),
    refuse: ({ name, value }) =>
      (value.includes('\n') && 'a value cannot span lines') ||
      (Buffer.byteLength(name + value) > 65_534 && 'a line takes at most 64 KiB'),
  },
  systemd: {
    write: (value) => `"${value.replace(/["\\$`]/g, '\\$&')}"`,
    read: (text) => text.slice(1, -1).replace(/\\(["\\$`])/g, '$1'),
    refuse: (variable) =>
      notIdentifier(variable) ||
      (/[\ufeff\p{NChar}]/u.test(variable.value) && 'it forbids one of its characters'),
  },
  github: {
    write(value) {
      const taken = new Set(value.split(/[\r\n]/));
      let end = 'SEALPOST_END';
      for (let count = 1; taken.has(end); count++) end = `SEALPOST_END_${count}`;
      return `<<${end}\n${value}\n${end}`;
    },
    // The runner on Windows takes a last carriage return for a part of the line end.
    read: (text) => text.slice(text.indexOf('\n') + 1, text.lastIndexOf('\n')).replace(/\r$/, ''),
  },
  k8s: {
    write: (value) => `"${Buffer.from(value).toString('base64')}"`,
    read: (text) => Buffer.from(text.slice(1, -1), 'base64').toString(),
    refuse: ({ name }) => (name.length > 253 || /^\.(\.|$)/.test(name)) && 'its name is no key of a Secret',
  },
};

function yamlKey(name: string): string {
  return /^[A-Za-z_][\w.-]*$/.test(name) && !/^(y|n|yes|no|on|off|true|false|null|e\d*|_.*)$/i.test(name)
    ? name
    : `"${name}"`;
}

function secretManifest(setName: string, document: EnvDocument, lines: string[]): string {
  if (Buffer.byteLength(document.variables.map(({ value }) => value).join('')) > 2 ** 20) {
    throw unfit('k8s', 'this set', 'a Secret takes at most 1 MiB');
  }
  const name =
    setName
      .toLowerCase()
      .match(/[a-z0-9]+/g)
      ?.join('-')
      .slice(0, 253)
      .replace(/-$/, '') ?? 'secrets';
  const data = lines.length > 0 ? `\n${lines.join('')}` : ' {}\n';
  return `apiVersion: v1\nkind: Secret\nmetadata:\n  name: "${name}"\ntype: Opaque\ndata:${data}`;
}

/** Throws, naming the key, rather than write anything that would read back differently. */
export function writeFormat(format: Format, document: EnvDocument, options: { name?: string } = {}): string {
  checkNames(format, document.variables);
  if (format === 'dotenv') return writeDotenv(document);
  const spelling = SPELLINGS[format];
  const lines = (line: (name: string, text: string) => string): string[] =>
    document.variables.map((variable) => {
      // A Secret's data is base64, which is how a binary value is held already.
      const isEncoded = format === 'k8s' && isBinary(variable);
      const text = isEncoded ? `"${variable.value}"` : spelling.write(variable.value);
      const why =
        (format !== 'json' && needsEscapes(variable.value) && 'its value holds a NUL or broken Unicode') ||
        spelling.refuse?.(variable) ||
        (!isEncoded && spelling.read(text) !== variable.value && 'it does not read back the same');
      if (why) throw unfit(format, variable.name, why);
      return line(variable.name, text);
    });
  switch (format) {
    case 'json':
      return `{${lines((name, text) => `\n  "${name}": ${text}`).join(',')}\n}\n`;
    case 'yaml':
      return lines((name, text) => `${yamlKey(name)}: ${text}\n`).join('') || '{}\n';
    case 'k8s':
      return secretManifest(
        options.name ?? '',
        document,
        lines((name, text) => `  ${yamlKey(name)}: ${text}\n`),
      );
    case 'github':
      return lines((name, text) => `${name}${text}\n`).join('');
    case 'shell':
      return shellScript(
        document.variables,
        lines((name, text) => `export ${name}=${text}\n`),
      );
    default:
      return lines((name, text) => `${name}=${text}\n`).join('');
  }
}
