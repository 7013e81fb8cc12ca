import { keepInspectorClosed } from '@sealpost/process';
import type { EnvDocument } from '@sealpost/protocol';
import { registerWithGitHub } from '../github/register.ts';
import { type Host, Secrets } from '../secrets/secrets.ts';
import type { SourceOptions } from '../secrets/source-flags.ts';

export async function loadOnce(
  host: Host,
  options: SourceOptions,
): Promise<{ document: EnvDocument; sets: readonly string[] }> {
  keepInspectorClosed();
  const secrets = await Secrets.open(host, options);
  const document = await secrets.load().finally(() => secrets.close());
  await registerWithGitHub(document, host.tell);
  return { document, sets: secrets.sets };
}
