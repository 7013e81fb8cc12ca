import { foreignValue } from '@sealpost/envfile';
import { type Assignment, UsageError } from '@sealpost/protocol';
import { COMPOSE, leavesOfDocuments } from './exports/index.ts';
import { flatten, type Leaf } from './flatten.ts';
import type { Input, Syntax } from './input.ts';
import { readIni } from './syntaxes/ini.ts';
import { readJson } from './syntaxes/json.ts';
import { readProperties } from './syntaxes/properties.ts';
import { readToml } from './syntaxes/toml.ts';
import { readYaml } from './syntaxes/yaml.ts';
import { textsIn } from './tree.ts';
import { foreignError, withoutSkipped } from './vetting.ts';

type SettingsSyntax = Exclude<Syntax, 'dotenv'>;

/** Before anything else is said of it: sops encrypts any part of a file, and adds parts of its own. */
export function refuseSops(content: unknown, input: Input): void {
  for (const text of textsIn(content)) {
    const foreign = foreignValue(text);
    if (foreign?.tool === 'sops') throw foreignError(foreign, input);
  }
}

function leavesIn(syntax: SettingsSyntax, input: Input): { source?: string; leaves: Leaf[] } {
  if (syntax === 'ini' || syntax === 'properties') {
    const leaves = { ini: readIni, properties: readProperties }[syntax](input);
    refuseSops(leaves, input);
    return { source: syntax === 'ini' ? 'INI' : '.properties', leaves };
  }
  const documents = { json: readJson, yaml: readYaml, toml: readToml }[syntax](input);
  refuseSops(documents, input);
  return leavesOfDocuments(documents, input);
}

export function refuseService({ fileName, service }: Input): void {
  if (service !== undefined) throw new UsageError(`${fileName} is not a Compose file`, 'leave --service out');
}

export function variablesOf(leaves: readonly Leaf[], input: Input): Assignment[] {
  return flatten(
    withoutSkipped(leaves, ({ path }) => path.join('_'), input),
    input,
  );
}

/** Reads every syntax but dotenv. What it does not carry over exactly, it refuses or adds to `notes`. */
export function readSettings(
  syntax: SettingsSyntax,
  given: Input,
): { source: string; variables: Assignment[] } {
  const input = { ...given, syntax, text: given.text.replace(/\r\n?/g, '\n') };
  const { source = syntax.toUpperCase(), leaves } = leavesIn(syntax, input);
  if (source !== COMPOSE) refuseService(input);
  return { source, variables: variablesOf(leaves, input) };
}
