import { is } from '@sealpost/protocol';
import { unreadable } from '../errors.ts';
import type { Leaf } from '../flatten.ts';
import { type Input, note } from '../input.ts';
import { isAbsent } from '../tree.ts';

const isSecret = (node: unknown): node is Record<string, unknown> =>
  is.isObject(node) && 'computed' in node && typeof node.computed !== 'object';
const areSecrets = is.record(/^/, isSecret);

/** `doppler secrets --json`, or the API's reply. */
export function fromDoppler(root: unknown, input: Input): Leaf[] | undefined {
  const isReply =
    is.isObject(root) && Object.keys(root).every((key) => key === 'secrets' || key === 'success');
  const secrets = isReply && areSecrets(root.secrets) ? root.secrets : root;
  if (!areSecrets(secrets) || Object.keys(secrets).length === 0) return undefined;
  const entries = Object.entries(secrets);
  const resolved = entries.filter(([, { raw, computed }]) => !isAbsent(raw) && raw !== computed);
  note(
    input,
    'stored what these references give today, so they no longer follow their source',
    resolved.map(([key]) => key),
  );
  return entries.map(([key, { computed, note: comment }]) => ({
    path: [key],
    comment,
    value:
      typeof computed === 'string'
        ? computed
        : unreadable(
            input.fileName,
            `${key.slice(0, 80)} is restricted, so its value is not in the export`,
            'export it with a service token, or leave it out with --skip',
          ),
  }));
}
