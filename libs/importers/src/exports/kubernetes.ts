import { is } from '@sealpost/protocol';
import { unreadable } from '../errors.ts';
import type { Leaf } from '../flatten.ts';
import { type Input, note } from '../input.ts';
import { BINARY, fromBase64, isAbsent } from '../tree.ts';

const isManifest = is.having({ apiVersion: is.string, kind: is.string });
const isList = is.having({ kind: is.matching(/List$/), items: is.array(is.isObject) });
const isNamed = is.having({ metadata: is.having({ name: is.string }) });
const FIELDS = ['apiVersion', 'kind', 'metadata', 'type', 'immutable', 'data', 'stringData'];

function titleOf(document: unknown): string {
  if (!is.having({ kind: is.string })(document)) return 'a document of no kind';
  return isNamed(document) ? `${document.kind} ${document.metadata.name}` : document.kind;
}

/** The API leaves `kind` out of the items of a SecretList. */
function itemsOf(document: unknown): unknown[] {
  if (!isList(document)) return [document];
  return document.items.map((item) => ({ kind: document.kind.slice(0, -'List'.length), ...item }));
}

function leavesUnder(
  field: 'data' | 'stringData',
  secret: Record<string, unknown>,
  { fileName }: Input,
): Leaf[] {
  const entries = secret[field];
  if (isAbsent(entries)) return [];
  if (!is.isObject(entries))
    throw unreadable(fileName, `${field} is not a mapping`, 'write it as "KEY: value" lines');
  return Object.entries(entries).map(([key, node]) => {
    const fault = (cause: string, hint: string): Leaf['value'] =>
      unreadable(fileName, `${key.slice(0, 80)} under ${field} is ${cause}`, hint);
    const text = isAbsent(node) ? '' : node;
    const value =
      typeof text !== 'string'
        ? text === BINARY
          ? BINARY
          : fault('a list or a mapping, and a Secret holds only text', 'put the value in quotes')
        : field === 'data'
          ? (fromBase64(text) ?? fault('not base64', 'move it under stringData'))
          : text;
    return { path: [key], value, within: titleOf(secret) };
  });
}

function fromSecret(secret: Record<string, unknown>, input: Input): Leaf[] {
  const [data, stringData] = [leavesUnder('data', secret, input), leavesUnder('stringData', secret, input)];
  const plain = new Set(stringData.map(({ path }) => path.join()));
  const both = data.map(({ path }) => path.join()).filter((key) => plain.has(key));
  note(input, 'took stringData over data, as a cluster does', both);
  note(
    input,
    'left out the fields that a Secret does not have',
    Object.keys(secret).filter((key) => !FIELDS.includes(key)),
  );
  return [...data.filter(({ path }) => !plain.has(path.join())), ...stringData];
}

export function fromKubernetes(documents: unknown[], input: Input): Leaf[] | undefined {
  if (!documents.some(isManifest)) return undefined;
  const isSecret = is.having({ kind: is.oneOf('Secret') });
  const items = documents.flatMap(itemsOf);
  const [secrets, others] = [items.filter(isSecret), items.filter((item) => !isSecret(item)).map(titleOf)];
  if (secrets.length === 0)
    throw unreadable(
      input.fileName,
      `these Kubernetes manifests hold no Secret${others[0] ? `, but ${others[0].slice(0, 120)}` : ''}`,
      'export one with "kubectl get secret NAME -o yaml"',
    );
  note(input, 'left out what is not a Secret', others);
  return secrets.flatMap((secret) => fromSecret(secret, input));
}
