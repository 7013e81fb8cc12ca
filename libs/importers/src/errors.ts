import { invisibleIn } from '@sealpost/envfile';
import { SealpostError } from '@sealpost/protocol';

/** `where` is a file, or a file and a line. Nothing of the content is repeated. */
export function unreadable(
  where: string,
  cause: string,
  hint = 'mend the file, or name its format with --format',
): SealpostError {
  return new SealpostError('import_unreadable', `${where}: ${cause}`, hint);
}

/** For a line that cannot be read. What its author cannot see in it is the likelier cause. */
export function badLine(where: string, line: string, cause: string, hint?: string): SealpostError {
  const invisible = invisibleIn(line);
  return invisible
    ? unreadable(where, `${cause}: it holds ${invisible}`, 'type it again in a plain text editor')
    : unreadable(where, cause, hint);
}

export const UNLESS_MEANT = 'check how it was exported, or pass --allow-empty to empty the set';

export function binaryValue(where: string, key: string): SealpostError {
  // A shell between the agent and the app would drop a variable whose name has a dot or a dash.
  const name = key.replace(/\W/g, '_');
  return unreadable(
    where,
    `${key} is binary data, which import does not carry`,
    `import the rest with --skip ${key}; then decode it into a file, and run: sealpost secrets set ${name} --from-file FILE --binary`,
  );
}

export function partial(fileName: string, field: string): SealpostError {
  return unreadable(
    fileName,
    `this export lacks secrets: it has ${field}`,
    'export it again in full, or remove that field',
  );
}

export function wrongPassphrase(
  fileName: string,
  hint = 'try again; if it is right, the file is damaged',
): SealpostError {
  return new SealpostError('wrong_passphrase', `wrong passphrase or key for ${fileName}`, hint);
}
