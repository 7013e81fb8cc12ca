import { decodeText, EnvFileError } from '@sealpost/envfile';
import { FileError } from './faults.ts';

/** UTF-8, or whatever a byte-order mark says; the mark is dropped. */
export function textOf(bytes: Buffer, path: string, code: string): string {
  try {
    return decodeText(bytes, { fileName: path });
  } catch (error) {
    const found = error instanceof EnvFileError ? error.findings[0] : undefined;
    if (!found) throw error;
    throw new FileError(path, code, `${path}:${found.line}: ${found.cause}`, 'save the file as UTF-8');
  }
}

const ENCODERS: ((text: string) => Buffer)[] = [
  (text: string) => Buffer.from(text),
  (text: string) => Buffer.from(text, 'utf16le'),
  (text: string) => Buffer.from(text, 'utf16le').swap16(),
].flatMap((encode) => [encode, (text) => encode(`\ufeff${text}`)]);

/** The encoding, mark included, in which `text` gives exactly `bytes`. */
export function encoderOf(bytes: Buffer, text: string): ((text: string) => Buffer) | undefined {
  return ENCODERS.find((encode) => encode(text).equals(bytes));
}
