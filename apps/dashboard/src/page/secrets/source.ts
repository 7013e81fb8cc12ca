import { LIMITS, SealpostError } from '@sealpost/protocol';

export interface Source {
  name: string;
  base64: string;
}

/** Keeps the bytes as they are: the CLI's reader is the one that works out the encoding. */
export async function sourceOf(file: File): Promise<Source> {
  // UTF-16 takes two bytes where the set takes one.
  if (file.size > 2 * LIMITS.setBytes)
    throw new SealpostError(
      'set_too_large',
      `${file.name} passes the limit of 4 MiB for one set`,
      'split it into several sets',
    );
  const buffer = await file.arrayBuffer().catch(() => {
    throw new SealpostError('unreadable', `cannot read ${file.name}`, 'choose a file, not a folder');
  });
  const base64 = btoa(Array.from(new Uint8Array(buffer), (byte) => String.fromCharCode(byte)).join(''));
  return { name: file.name, base64 };
}
