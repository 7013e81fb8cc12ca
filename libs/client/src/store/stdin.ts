import { SealpostError } from '@sealpost/protocol';

/** Reads a stream to its end, and stops as soon as it passes `limit`. */
export async function readLimited(
  stream: AsyncIterable<Buffer>,
  limit: number,
  tooLarge: () => SealpostError,
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of stream) {
    length += chunk.length;
    if (length > limit) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Any token may be `-`, which keeps it out of the process list and the shell's history. */
export async function tokenFrom(argument: string): Promise<string> {
  if (argument !== '-') return argument;
  const keys = process.platform === 'win32' ? 'Enter, Ctrl-Z and Enter' : 'Enter and Ctrl-D';
  if (process.stdin.isTTY) process.stderr.write(`Paste the token, then press ${keys}.\n`);
  const tooLong = (): SealpostError =>
    new SealpostError('token_damaged', 'the input is too long for a token', 'give the token alone');
  const bytes = await readLimited(process.stdin, 64 * 1024, tooLong);
  // PowerShell writes UTF-16, in which a token's characters come with a zero byte each.
  return bytes.toString().replace(/[\0\ufffd]/g, '');
}
