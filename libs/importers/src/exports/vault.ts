import { is } from '@sealpost/protocol';
import { unreadable } from '../errors.ts';
import { type Leaf, leavesOf } from '../flatten.ts';
import { type Input, note } from '../input.ts';

const isReply = is.having({ lease_duration: is.string, renewable: is.string });
const isVersioned = is.having({ metadata: is.having({ version: is.string, created_time: is.string }) });

/** The values in the `data` of a reply. KV version 2 keeps them one level further down. */
export function leavesOfVaultData(data: unknown, versioned: boolean, input: Input): Leaf[] {
  const values = versioned && is.isObject(data) ? data.data : data;
  if (!is.isObject(values))
    throw unreadable(
      input.fileName,
      'this reply of Vault holds no data: the version is deleted, or the reply is wrapped',
      'read a version that exists, with "vault kv get -format=json"',
    );
  if (versioned && is.having({ metadata: is.having({ custom_metadata: is.isObject }) })(data))
    note(input, 'left out the custom metadata', Object.keys(data.metadata.custom_metadata));
  return leavesOf(values, input);
}

/** What `vault kv get -format=json` prints, whole or cut down to its `data`. */
export function fromVault(root: unknown, input: Input): Leaf[] | undefined {
  if (!is.isObject(root) || !('data' in root)) return undefined;
  const { data } = root;
  if (isReply(root) || isVersioned(data)) return leavesOfVaultData(data, isVersioned(data), input);
  return isVersioned(root) && Object.keys(root).length === 2
    ? leavesOfVaultData(root, true, input)
    : undefined;
}
