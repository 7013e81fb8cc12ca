import { type EnvDocument, SealpostError } from '@sealpost/protocol';
import { registerWithGitHub } from './secrets/github.ts';
import { type Host, Secrets } from './secrets/secrets.ts';
import type { SourceOptions } from './secrets/source-flags.ts';
import { keepInspectorClosed } from './signals.ts';

/** Whether `--out` was left out, or names stdout. */
export function meansStdout(out: string | undefined): out is undefined | '-' | '/dev/stdout' {
  return out === undefined || out === '-' || out === '/dev/stdout';
}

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

/** Replaces an ordinary file whole, for this user alone. Returns whether it differed. */
export async function writePrivateFile(path: string, text: string): Promise<boolean> {
  if (/[\\/]$/.test(path))
    throw new SealpostError('not_a_file', `${path} is a folder`, 'name an ordinary file');
  const { planPrivate, replaceFiles } = await import('./disk/replace.ts');
  const file = planPrivate({ path, bytes: Buffer.from(text) });
  replaceFiles([file]);
  return file.changed;
}
