import { isUtf8 } from 'node:buffer';
import { is, parseJson } from '@sealpost/protocol';
import { unreadable } from './errors.ts';
import { type Leaf, leavesOf } from './flatten.ts';
import { readJson } from './syntaxes.ts';

const texts = is.record(/^/, is.string);
const isManifest = is.having({ apiVersion: is.string, kind: is.string });
const isSecret = is.having({ kind: is.oneOf('Secret') });
const isList = is.having({ kind: is.matching(/List$/), items: is.array(is.isObject) });
const isDoppler = is.record(/^/, is.having({ computed: is.string }));
const isInfisical = is.array(is.having({ key: is.string, value: is.string }), 1);
const isInfisicalApi = is.having({
  secrets: is.array(is.having({ secretKey: is.string, secretValue: is.string }), 1),
});
const isAws = is.having({ ARN: is.string, Name: is.string, SecretString: is.optional(is.string) });
const isAwsBatch = is.having({ SecretValues: is.array(isAws) });

function isPartial({ Errors, NextToken }: Record<string, unknown>): boolean {
  return (Array.isArray(Errors) && Errors.length > 0) || (is.string(NextToken) && NextToken !== 'null');
}

function fromDoppler([key, secret]: [string, { computed: string }], fileName: string): Leaf {
  if (secret.computed === 'null' && Object.values(secret).includes('restricted'))
    throw unreadable(
      fileName,
      `${key.slice(0, 80)} is restricted, so its value is not in the export`,
      'export it with a service token',
    );
  return [[key], secret.computed];
}

function fromSecret(manifest: Record<string, unknown>, fileName: string): Leaf[] {
  const decoded = Object.entries(texts(manifest.data) ? manifest.data : {}).map(
    ([key, encoded]): [string, string] => {
      const bytes = Buffer.from(encoded, 'base64');
      const exact = bytes.toString('base64') === encoded.replace(/\s/g, '');
      if (exact && isUtf8(bytes)) return [key, bytes.toString()];
      throw unreadable(
        fileName,
        `${key.slice(0, 80)} is ${exact ? 'binary, and a secret is text' : 'not base64'}`,
        'move it under stringData',
      );
    },
  );
  // As in a cluster, stringData wins.
  return leavesOf(
    { ...Object.fromEntries(decoded), ...(texts(manifest.stringData) && manifest.stringData) },
    fileName,
  );
}

function fromAws(
  { Name, SecretString }: { Name: string; SecretString: string | undefined },
  fileName: string,
): Leaf[] {
  if (SecretString === undefined)
    throw unreadable(
      fileName,
      'it holds no SecretString',
      'export it with "aws secretsmanager get-secret-value"; a binary secret cannot be imported',
    );
  if (is.isObject(parseJson(SecretString))) return leavesOf(readJson(SecretString, fileName)[0], fileName);
  return [[Name.split(/[^\w.-]+/).filter(Boolean), SecretString]];
}

/** Knows other tools' exports by their shape; anything else is plain nested settings. */
export function leavesOfDocuments(
  documents: unknown[],
  fileName: string,
): { source: string | undefined; leaves: Leaf[] } {
  const [root] = documents;
  if (documents.some(isManifest)) {
    const secrets = documents.flatMap((item) => (isList(item) ? item.items : [item])).filter(isSecret);
    if (secrets.length === 0)
      throw unreadable(
        fileName,
        'these Kubernetes manifests hold no Secret',
        'export one with "kubectl get secret NAME -o yaml"',
      );
    return { source: 'Kubernetes Secret', leaves: secrets.flatMap((secret) => fromSecret(secret, fileName)) };
  }
  if (documents.length > 1)
    throw unreadable(fileName, 'it holds several documents', 'import them one at a time');
  if (isInfisical(root))
    return { source: 'Infisical export', leaves: root.map(({ key, value }) => [[key], value]) };
  if (isInfisicalApi(root))
    return {
      source: 'Infisical export',
      leaves: root.secrets.map(({ secretKey, secretValue }) => [[secretKey], secretValue]),
    };
  if (isAwsBatch(root) && isPartial(root))
    throw unreadable(
      fileName,
      'this batch lacks secrets: it has Errors or a NextToken',
      'export it again in full, or remove that field',
    );
  if (isAws(root) || isAwsBatch(root)) {
    return {
      source: 'AWS Secrets Manager export',
      leaves: (isAwsBatch(root) ? root.SecretValues : [root]).flatMap((secret) => fromAws(secret, fileName)),
    };
  }
  if (isDoppler(root) && Object.keys(root).length > 0)
    return {
      source: 'Doppler export',
      leaves: Object.entries(root).map((entry) => fromDoppler(entry, fileName)),
    };
  if (!is.isObject(root))
    throw unreadable(fileName, 'it is in no format that is known here, or holds no keys');
  if ('sops' in root)
    throw unreadable(fileName, 'it is encrypted with sops', 'pipe "sops --decrypt" into --file -');
  return { source: undefined, leaves: leavesOf(root, fileName) };
}
