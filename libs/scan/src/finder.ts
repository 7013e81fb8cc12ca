import { isUtf8 } from 'node:buffer';
import { unescape } from 'node:querystring';
import { decodeText } from '@sealpost/envfile';
import { encodingsOf, isOrdinary, Targets } from '@sealpost/blind/scrubbing';
import { isMarked } from './allowing.ts';
import { type Hit, shapesIn } from './shapes.ts';

export interface Find {
  line: number;
  /** Which key or what kind of token: never the match. */
  what: string;
  /** Its line says that it may stay. */
  marked: boolean;
}

/** Short lines of a config file, such as `port=5432`, are in every project; a password has all three of these. */
function isTellingLine(line: string): boolean {
  return line.length >= 20 || [/[a-z]/, /[A-Z]/, /\d/].every((kind) => kind.test(line));
}

/** A value, its telling lines, and the password in it as the URL has it and as a person types it. */
function secretsIn(value: string): string[] {
  const lines = value.split(/[\r\n]+/).map((line) => line.trim());
  const passwords = /^\w[\w+]*:\/\/[^:/@]*:([^@/]+)@/.exec(value)?.slice(1) ?? [];
  const texts = [
    value,
    ...lines.filter(isTellingLine),
    ...passwords,
    ...passwords.map((text) => unescape(text)),
  ];
  return [...new Set(texts)].filter((text) => !isOrdinary(text.trim()));
}

const SHORTEST_BINARY = 8;

function formsOf(value: string | Buffer): (string | Buffer)[] {
  if (typeof value === 'string') return secretsIn(value).flatMap((text) => [text, ...encodingsOf(text)]);
  if (value.length < SHORTEST_BINARY) return [];
  const encoded = [value.toString('base64'), value.toString('hex')].flatMap(formsOf);
  return [...(isUtf8(value) ? formsOf(value.toString()) : [value]), ...encoded];
}

/** The team's values, named by set and key, in each form that `run --mask` hides. */
export function targetsFor(values: Iterable<readonly [label: string, value: string | Buffer]>): Targets {
  const pairs = [...values].flatMap(([label, value]) =>
    formsOf(value).map((form) => [form, `the value of ${label}`] as const),
  );
  return new Targets(pairs);
}

/** UTF-16 is searched as the text that it is, and Western text too. Anything is searched as its bytes. */
function readingsOf(bytes: Buffer): Buffer[] {
  const decoded = (encoding?: string): Buffer => Buffer.from(decodeText(bytes, { fileName: '', encoding }));
  try {
    if (bytes.includes(0)) return [decoded(), bytes];
    return isUtf8(bytes) ? [bytes] : [bytes, decoded('windows-1252')];
  } catch {
    return [bytes];
  }
}

function valuesIn(bytes: Buffer, targets: Targets): Hit[] {
  const hits: Hit[] = [];
  if (targets.longest === 0) return hits;
  for (let at = 0; at < bytes.length; at++) {
    const match = targets.matchAt(bytes, at, true);
    if (typeof match !== 'object') continue;
    hits.push({ at, what: match.replacement.toString() });
    at += match.bytes.length - 1;
  }
  return hits;
}

/** Each stretch of base64, of either alphabet, with the lines joined over which a tool has wrapped it. */
function* base64In(text: string): Generator<{ at: number; encoded: string }> {
  const [start, end, nextLine] = [/[\w+/-]{24}/g, /[^\w+/-]|$/g, /\r?\n[ \t]{0,40}(?=[\w+/-])/y];
  for (let match = start.exec(text); match; match = start.exec(text)) {
    let [encoded, from] = ['', match.index];
    for (let goesOn = true; goesOn; from = nextLine.lastIndex) {
      end.lastIndex = from;
      const to = end.exec(text)?.index ?? text.length;
      encoded += text.slice(from, to);
      start.lastIndex = nextLine.lastIndex = to;
      goesOn = [60, 64, 76].includes(to - from) && nextLine.test(text);
    }
    yield { at: match.index, encoded };
  }
}

/** A value says more than a shape, so it comes first. */
function addFinds(bytes: Buffer, targets: Targets, byLine: Map<number, Find>): void {
  const text = bytes.toString('latin1');
  const inBase64: Hit[] = [];
  for (const { at, encoded } of base64In(text)) {
    const decoded = Buffer.from(encoded, 'base64');
    const hit = valuesIn(decoded, targets)[0] ?? shapesIn(decoded.toString('latin1'))[0];
    if (hit) inBase64.push({ at, what: `${hit.what}, in base64` });
  }
  for (const hits of [valuesIn(bytes, targets), shapesIn(text), inBase64]) {
    let [line, lineStart, counted] = [1, 0, 0];
    for (const { at, what } of hits.sort((left, right) => left.at - right.at)) {
      for (; counted < at; counted++)
        if (bytes[counted] === 10 || (bytes[counted] === 13 && bytes[counted + 1] !== 10))
          [line, lineStart] = [line + 1, counted + 1];
      if (!byLine.has(line)) byLine.set(line, { line, what, marked: isMarked(text, lineStart) });
    }
  }
}

/** One for each line. */
export function findSecrets(file: Buffer, targets: Targets): Find[] {
  const byLine = new Map<number, Find>();
  for (const bytes of readingsOf(file)) addFinds(bytes, targets, byLine);
  return [...byLine.values()].sort((left, right) => left.line - right.line);
}
