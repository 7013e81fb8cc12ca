import { SealpostError } from '@sealpost/protocol';

/** Replaces an ordinary file whole, for this user alone. Returns whether it differed. */
export async function writePrivateFile(path: string, text: string): Promise<boolean> {
  if (/[\\/]$/.test(path))
    throw new SealpostError('not_a_file', `${path} is a folder`, 'name an ordinary file');
  const { planPrivate, replaceFiles } = await import('./replace.ts');
  const file = planPrivate({ path, bytes: Buffer.from(text) });
  replaceFiles([file]);
  return file.changed;
}
