import { UsageError } from '@sealpost/protocol';
import { type Fault, finding, stopAt } from './findings.ts';
import { fileCipher } from './foreign.ts';

const MARKS: [string, number[]][] = [
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
  ['utf-8', [0xef, 0xbb, 0xbf]],
];

function markedEncoding(bytes: Uint8Array): string | undefined {
  return MARKS.find(([, mark]) => mark.every((byte, index) => bytes[index] === byte))?.[0];
}

/** Settings files start with ASCII, which UTF-16 gives away by every other byte being zero. */
function unmarkedEncoding([first, second, third, fourth]: Uint8Array): string {
  if (first && second === 0 && third && fourth === 0) return 'utf-16le';
  return first === 0 && second && third === 0 && fourth ? 'utf-16be' : 'utf-8';
}

function decodeUtf32(bytes: Uint8Array, littleEndian: boolean, fatal: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  let text = '';
  for (let offset = 0; offset < bytes.length; offset += 4) {
    const point = offset + 4 <= bytes.length ? view.getUint32(offset, littleEndian) : Infinity;
    const valid = point <= 0x10ffff && (point < 0xd800 || point > 0xdfff);
    if (!valid && fatal) throw new TypeError('not UTF-32');
    text += valid ? String.fromCodePoint(point) : '\ufffd';
  }
  return text.replace(/^\ufeff/, '');
}

function decode(bytes: Uint8Array, encoding: string, fatal: boolean): string {
  if (/^utf-32[lb]e$/.test(encoding)) return decodeUtf32(bytes, encoding.endsWith('le'), fatal);
  const decoder = new TextDecoder(encoding, { fatal });
  // As a stream, because some Node releases take a short cut that reads windows-1252 as Latin-1.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

function stopAtLinesWith(character: string, fault: Fault, text: string, fileName: string, advice = ''): void {
  if (!text.includes(character)) return;
  const lines = text.split(/\r\0?\n|\r|\n/);
  // What follows UTF-16's last line feed is half of that line feed, and no line of its own.
  if (lines.length > 1 && lines.at(-1) === '\0') lines.splice(-2, 2, lines.slice(-2).join(''));
  const found = lines.flatMap((line, index) => (line.includes(character) ? [finding(fault, index + 1)] : []));
  stopAt(
    fileName,
    found.map((item) => ({ ...item, fix: item.fix + advice })),
  );
}

export interface DecodeOptions {
  fileName: string;
  /** A command that has `--encoding` always passes this field, even undefined. Only then is that flag advised. */
  encoding?: string | undefined;
}

/** A byte-order mark decides; then `encoding`; else it is UTF-8 or plainly UTF-16. A code page is never guessed. */
export function decodeText(bytes: Uint8Array, options: DecodeOptions): string {
  const { fileName, encoding } = options;
  if (fileCipher(bytes) === 'git-crypt') stopAt(fileName, [finding('locked_file', 1)]);
  const chosen = markedEncoding(bytes) ?? encoding?.toLowerCase() ?? unmarkedEncoding(bytes);
  let text: string;
  try {
    text = decode(bytes, chosen, true);
  } catch (error) {
    if (error instanceof RangeError) {
      throw new UsageError(
        '--encoding names no known encoding',
        'try windows-1252, iso-8859-15, shift_jis, gbk or utf-16le',
      );
    }
    const advice = 'encoding' in options ? ', or name its code page, as in --encoding windows-1252' : '';
    stopAtLinesWith('\ufffd', 'bad_encoding', decode(bytes, chosen, false), fileName, advice);
    throw error;
  }
  stopAtLinesWith('\0', 'nul_byte', text, fileName);
  return text;
}
