import { SealpostError } from '@sealpost/protocol';

/** `where` is a file, or a file and a line. Nothing of the content is repeated. */
export function unreadable(
  where: string,
  cause: string,
  hint = 'mend the file, or name its format with --format',
): SealpostError {
  return new SealpostError('import_unreadable', `${where}: ${cause}`, hint);
}

export function wrongPassphrase(
  fileName: string,
  hint = 'try again; if it is right, the file is damaged',
): SealpostError {
  return new SealpostError('wrong_passphrase', `wrong passphrase or key for ${fileName}`, hint);
}
