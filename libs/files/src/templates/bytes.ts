// Liquid works on text. Bytes pass through it as lone low surrogates, one for each, which no template or stored
// text can hold and which no change of case or spacing touches.
import { isUtf8 } from 'node:buffer';

const BYTE_RUN = /([\udc00-\udcff]+)/u;
const HIGH_BYTE = 0xdc;

export function carry(bytes: Buffer): string {
  const units = Buffer.alloc(2 * bytes.length, HIGH_BYTE);
  bytes.forEach((byte, index) => (units[2 * index] = byte));
  return units.toString('utf16le');
}

export function holdsBytes(text: string): boolean {
  return BYTE_RUN.test(text);
}

function uncarry(run: string): Buffer {
  const bytes = Buffer.alloc(run.length);
  for (let index = 0; index < run.length; index++) bytes[index] = run.charCodeAt(index) & 0xff;
  return bytes;
}

/** Text as UTF-8, and carried bytes as they were. */
export function bytesOf(text: string): Buffer {
  return Buffer.concat(
    text.split(BYTE_RUN).map((part, index) => (index % 2 ? uncarry(part) : Buffer.from(part))),
  );
}

/** A result that is only bytes goes without the line end that an editor adds to the template. */
export function fileBytesOf(text: string): Buffer {
  const trimmed = text.trim();
  return bytesOf(trimmed !== '' && !/[^\udc00-\udcff]/u.test(trimmed) ? trimmed : text);
}

/** Text where the bytes are text, so that other filters can go on with it. */
export function textOrCarried(bytes: Buffer): string {
  return isUtf8(bytes) ? bytes.toString() : carry(bytes);
}
