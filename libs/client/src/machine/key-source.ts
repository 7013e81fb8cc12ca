import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { SealpostError, systemCode, UsageError } from '@sealpost/protocol';

/** The name under which systemd hands over a portable key. */
export const KEY_CREDENTIAL = 'sealpost-machine-key';

export interface GivenKey {
  text: string;
  /** Undefined for the key in SEALPOST_MACHINE_KEY. */
  file: string | undefined;
}

/** Many times the size of a key, in any encoding. */
const MOST_BYTES = 64 * 1024;

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'this user may not read it',
};

/** The file may be a pipe, or by mistake a huge one. */
function readStart(path: string): Buffer {
  const [bytes, descriptor] = [Buffer.alloc(MOST_BYTES), openSync(path, 'r')];
  try {
    let length = 0;
    for (let count = 1; count > 0 && length < MOST_BYTES; length += count)
      count = readSync(descriptor, bytes, length, MOST_BYTES - length, null);
    return bytes.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

/** A key is ASCII, so the file's encoding shows only as a mark at its start and, in UTF-16, as zero bytes. */
function keyIn(bytes: Buffer): string {
  const marked = bytes.subarray(0, 4).some((byte) => byte >= 0xfe);
  return Buffer.from(bytes.filter((byte) => byte !== 0 && !(marked && byte >= 0xfe)))
    .toString()
    .replace(/^\s*#.*$/gm, '')
    .replace(/^\s*(export\s+)?SEALPOST_MACHINE_KEY\s*=/, '');
}

function readKeyFile(file: string): GivenKey {
  let text: string;
  try {
    text = keyIn(readStart(file));
  } catch (cause) {
    const reason = REASONS[systemCode(cause)] ?? systemCode(cause);
    const hint = 'check the path, and that the file is there before the agent starts';
    throw new SealpostError('read_failed', `cannot read the machine key in ${file}: ${reason}`, hint, {
      cause,
    });
  }
  if (text.trim() !== '') return { text, file };
  const hint = 'put in it what "sealpost machine create --portable" printed';
  throw new SealpostError('token_damaged', `${file} holds no machine key`, hint);
}

/** The portable key in SEALPOST_MACHINE_KEY, in SEALPOST_MACHINE_KEY_FILE or in a systemd credential, if there is one. */
export function findPortableKey(env = process.env): GivenKey | undefined {
  const { SEALPOST_MACHINE_KEY: text, SEALPOST_MACHINE_KEY_FILE: file, CREDENTIALS_DIRECTORY: folder } = env;
  if (text && file)
    throw new UsageError('SEALPOST_MACHINE_KEY and SEALPOST_MACHINE_KEY_FILE are both set', 'unset one');
  if (text) return { text, file: undefined };
  // An error would repeat the path.
  if (file && /spk_[\w-]{60}/.test(file))
    throw new UsageError(
      'SEALPOST_MACHINE_KEY_FILE holds a key, not a path',
      'name the file that has the key, or use SEALPOST_MACHINE_KEY',
    );
  if (file) return readKeyFile(file);
  const credential = folder && join(folder, KEY_CREDENTIAL);
  return credential && existsSync(credential) ? readKeyFile(credential) : undefined;
}
