import { foreignValue } from '@sealpost/envfile';
import { is, parseJson } from '@sealpost/protocol';
import { partial, unreadable } from '../errors.ts';
import { type Leaf, leavesOf } from '../flatten.ts';
import { type Input, note } from '../input.ts';
import { readJson } from '../syntaxes/json.ts';
import { BINARY } from '../tree.ts';

const isSecret = is.having({ ARN: is.string, Name: is.string });
const isParameter = is.having({ Name: is.string, Type: is.oneOf('String', 'StringList', 'SecureString') });
/** As `--query` often cuts it down. */
const isPair = is.having({ Name: is.string, Value: is.string });

function refusePartial(root: unknown, { fileName }: Input): void {
  if (!is.isObject(root)) return;
  const field = ['Errors', 'InvalidParameters', 'NextToken'].find((name) => {
    const node = root[name];
    return (Array.isArray(node) || typeof node === 'string') && node.length > 0;
  });
  if (field) throw partial(fileName, field);
}

const keyFor = (name: string): string =>
  name
    .split(/[^\w.-]+/)
    .filter(Boolean)
    .join('_');

function leavesOfSecret(secret: Record<string, unknown> & { Name: string }, input: Input): Leaf[] {
  const { Name, SecretString, SecretBinary } = secret;
  if (typeof SecretString === 'string' && is.isObject(parseJson(SecretString))) {
    const leaves = leavesOf(readJson({ ...input, text: SecretString.replaceAll('\r', '\n') })[0], input);
    if (leaves.length === 0) note(input, 'left out the secret that holds nothing', [Name]);
    return leaves.map((leaf) => ({ ...leaf, within: Name }));
  }
  if (typeof SecretString !== 'string' && typeof SecretBinary !== 'string')
    throw unreadable(
      input.fileName,
      'it holds no SecretString',
      'export it with "aws secretsmanager get-secret-value"',
    );
  return [{ path: [keyFor(Name)], value: typeof SecretString === 'string' ? SecretString : BINARY }];
}

export function fromSecretsManager(root: unknown, input: Input): Leaf[] | undefined {
  const secrets = is.having({ SecretValues: is.array(isSecret) })(root) ? root.SecretValues : [root].flat();
  if (!is.array(isSecret)(secrets) || secrets.some(isParameter) || secrets.some(isPair)) return undefined;
  refusePartial(root, input);
  const leaves = secrets.flatMap((secret) => leavesOfSecret(secret, input));
  const plain = leaves.filter(({ within }) => within === undefined).map(({ path }) => path.join());
  note(input, 'named the plain secrets after themselves', plain);
  const names = new Set(leaves.map(({ path }) => path.join('_')));
  if (secrets.length === 1 || names.size === leaves.length) return leaves;
  const prefixed = leaves.map((leaf) =>
    leaf.within === undefined ? leaf : { ...leaf, path: [[keyFor(leaf.within), ...leaf.path].join('_')] },
  );
  const renamed = prefixed.filter(({ within }) => within !== undefined).map(({ path }) => path.join());
  note(input, "put each secret's name before its keys, since some have the same key", renamed);
  return prefixed;
}

/** The folders that all the names start with. */
function sharedFolder(names: string[]): string {
  return names.reduce(
    (shared, name) => {
      while (!name.startsWith(shared)) shared = shared.slice(0, shared.slice(0, -1).lastIndexOf('/') + 1);
      return shared;
    },
    names[0]?.slice(0, names[0].lastIndexOf('/') + 1) ?? '',
  );
}

export function fromParameterStore(root: unknown, input: Input): Leaf[] | undefined {
  const { fileName } = input;
  const isOfCommand = (key: string): boolean =>
    /^(?:Parameters?|InvalidParameters|NextToken|ResponseMetadata)$/.test(key);
  const listed = is.isObject(root)
    ? Object.keys(root).every(isOfCommand) && (root.Parameters ?? [root.Parameter])
    : root;
  if (!is.array(isParameter)(listed) && !is.array(isPair)(listed)) return undefined;
  refusePartial(root, input);
  const parameters: (Record<string, unknown> & { Name: string })[] = listed;
  const folder = sharedFolder(parameters.map(({ Name }) => Name));
  const renamed: string[] = [];
  const leaves = parameters.map(({ Name, Value, Type }) => {
    const key = keyFor(Name.slice(folder.length));
    if (key !== Name) renamed.push(`${Name} as ${key}`);
    const value =
      typeof Value !== 'string'
        ? unreadable(
            fileName,
            `the SSM parameter ${key} has no Value`,
            'export it with "aws ssm get-parameters-by-path --with-decryption"',
          )
        : Type !== 'String' && foreignValue(Value)?.tool === 'AWS KMS'
          ? unreadable(
              fileName,
              `the SSM parameter ${key} is still encrypted by AWS KMS`,
              'export it again with --with-decryption',
            )
          : Value;
    return { path: [key], value, within: Name };
  });
  note(input, 'named the keys after the parameters', renamed);
  return leaves;
}
