import { is } from '@sealpost/protocol';
import { unreadable } from '../errors.ts';
import { type Leaf, leavesOf } from '../flatten.ts';
import type { Input } from '../input.ts';
import { fromParameterStore, fromSecretsManager } from './aws.ts';
import { fromCompose } from './compose.ts';
import { fromDoppler } from './doppler.ts';
import { fromInfisical } from './infisical.ts';
import { fromKubernetes } from './kubernetes.ts';
import { fromVault } from './vault.ts';

export const COMPOSE = 'Compose file';

/** Each gives undefined for a document that is not its tool's. */
const EXPORTS: Record<string, (root: unknown, input: Input) => Leaf[] | undefined> = {
  'Infisical export': fromInfisical,
  'AWS Secrets Manager export': fromSecretsManager,
  'AWS SSM export': fromParameterStore,
  'Vault export': fromVault,
  'Doppler export': fromDoppler,
  [COMPOSE]: fromCompose,
};

/** Knows other tools' exports by their shape; anything else is plain nested settings. */
export function leavesOfDocuments(documents: unknown[], input: Input): { source?: string; leaves: Leaf[] } {
  const secrets = fromKubernetes(documents, input);
  if (secrets) return { source: 'Kubernetes Secret', leaves: secrets };
  if (documents.length > 1)
    throw unreadable(input.fileName, 'it holds several documents', 'import them one at a time');
  const [root] = documents;
  for (const [source, read] of Object.entries(EXPORTS)) {
    const leaves = read(root, input);
    if (leaves) return { source, leaves };
  }
  if (!is.isObject(root))
    throw unreadable(input.fileName, 'it is in no format that is known here, or holds no keys');
  return { leaves: leavesOf(root, input) };
}
