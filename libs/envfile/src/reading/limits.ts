import { type EnvDocument, LIMITS, SealpostError } from '@sealpost/protocol';

export function tooLarge(fileName: string, limit: string): SealpostError {
  return new SealpostError(
    'set_too_large',
    `${fileName} passes the limit of ${limit} for one set`,
    'split it into several sets',
  );
}

/** No encoding takes more than four bytes to a character, so a larger file need not be read at all. */
export function checkFileSize(fileName: string, bytes: Uint8Array): void {
  if (bytes.length > 4 * LIMITS.setBytes) throw tooLarge(fileName, '4 MiB');
}

export function checkSize(fileName: string, { variables, footer = '' }: EnvDocument): void {
  const texts = variables.map(({ name, value, above = '', beside = '' }) => name + value + above + beside);
  if (Buffer.byteLength(texts.join('') + footer) > LIMITS.setBytes) throw tooLarge(fileName, '4 MiB');
}
