import { is, SealpostError, UsageError } from '@sealpost/protocol';
import { unreadable } from '../errors.ts';
import type { Leaf } from '../flatten.ts';
import { type Input, listed, note } from '../input.ts';
import { BINARY, isAbsent } from '../tree.ts';

type Service = Record<string, unknown>;

const TOP_LEVEL = /^(?:version|name|services|networks|volumes|secrets|configs|include|models|x-.*)$/;
const INTERPOLATION = /\$[A-Za-z_{]/;

/** Other settings files have a `services` too, so it takes two signs. */
function servicesIn(root: unknown): [string, Service][] | undefined {
  if (!is.having({ services: is.isObject })(root)) return undefined;
  const services = Object.entries(root.services).map(([name, service]): [string, Service] => [
    name,
    is.isObject(service) ? service : {},
  ]);
  const signs = [
    Object.keys(root).every((key) => TOP_LEVEL.test(key)),
    services.some(([, service]) => 'image' in service || 'build' in service),
    services.some(([, service]) => typeof service.environment === 'object' || 'env_file' in service),
  ];
  return signs.filter(Boolean).length >= 2 ? services : undefined;
}

function entriesOf(name: string, { environment }: Service, { fileName }: Input): [string, unknown][] {
  if (isAbsent(environment)) return [];
  if (is.isObject(environment)) return Object.entries(environment);
  if (!is.array(is.string)(environment))
    throw unreadable(
      fileName,
      `the environment of the Compose service ${name.slice(0, 80)} is not a list of KEY=value`,
      'put quotes around an item that holds ": "',
    );
  return environment.map((item) => {
    const at = item.indexOf('=');
    return at < 0 ? [item, undefined] : [item.slice(0, at), item.slice(at + 1)];
  });
}

function valueOf(key: string, node: unknown, { fileName, literal }: Input): Leaf['value'] {
  if (node === BINARY) return BINARY;
  if (typeof node !== 'string')
    return unreadable(fileName, `${key.slice(0, 80)} is a list or a mapping`, 'put the value in quotes');
  if (!literal && INTERPOLATION.test(node.replaceAll('$$', '')))
    return unreadable(
      fileName,
      `${key.slice(0, 80)} refers to a variable that Compose fills in from outside the file`,
      'pipe "docker compose config" into --file -; or leave it out with --skip, or keep the reference with --literal',
    );
  return node.replaceAll('$$', () => '$');
}

/** The `environment` of every service, or of the one that `--service` names. */
export function fromCompose(root: unknown, input: Input): Leaf[] | undefined {
  const all = servicesIn(root);
  if (!all) return undefined;
  const services = all.filter(([name]) => name === (input.service ?? name));
  if (services.length === 0)
    throw new UsageError(
      `${input.fileName} has no such service`,
      `name one of ${listed(all.map(([name]) => name))}`,
    );
  const leaves = new Map<string, Leaf>();
  const [read, passed, replaced, escaped]: [string[], string[], string[], string[]] = [[], [], [], []];
  for (const [within, service] of services) {
    for (const [key, node] of entriesOf(within, service, input)) {
      read.push(within);
      if (isAbsent(node)) {
        passed.push(key);
        continue;
      }
      const earlier = leaves.get(key);
      let value = valueOf(key, node, input);
      if (typeof node === 'string' && node.includes('$$')) escaped.push(key);
      if (earlier?.within === within) replaced.push(key);
      else if (earlier && earlier.value === value) continue;
      if (earlier && earlier.within !== within && typeof value === 'string')
        value =
          typeof earlier.value !== 'string'
            ? earlier.value
            : new SealpostError(
                'import_collision',
                `${input.fileName}: the Compose services ${listed([earlier.within ?? '', within])} differ in ${key.slice(0, 80)}`,
                'import one at a time, with --service NAME',
              );
      // A later duplicate does not settle what two services dispute.
      if (!earlier || typeof earlier.value === 'string') leaves.set(key, { path: [key], value, within });
    }
  }
  const having = (field: string): string[] =>
    services.flatMap(([name, service]) => (field in service ? [name] : []));
  note(input, 'read only the "environment" of these services', read);
  note(input, 'left out the keys that Compose passes on from its own environment', passed);
  note(input, 'took the last value of the keys that are listed twice', replaced);
  note(input, 'read $$ as $, as Compose does', escaped);
  for (const field of ['env_file', 'secrets', 'extends'])
    note(input, `did not follow "${field}", which needs an import of its own, in`, having(field));
  return [...leaves.values()];
}
