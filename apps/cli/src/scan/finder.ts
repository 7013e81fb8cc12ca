import { decodeText } from '@sealpost/envfile';
import { isOrdinary, Targets } from '@sealpost/runner/scrubbing';

export interface Find {
  line: number;
  /** Which key or what kind of token: never the match. */
  what: string;
}

const SHAPES: Record<string, RegExp> = {
  'a private key': /-----BEGIN (?:[A-Z]+ )*PRIVATE KEY(?: BLOCK)?-----/g,
  'an age key': /AGE-SECRET-KEY-1[0-9A-Z]{58}/g,
  'an AWS access key': /\b(?:AKIA|ASIA)(?![A-Z2-7]*EXAMPLE)[A-Z2-7]{16}\b/g,
  'a GitHub token': /\b(?:gh[pousr]_[A-Za-z0-9]{36}|github_pat_\w{60})/g,
  'a GitLab token': /\bglpat-[\w-]{20}/g,
  'a Google API key': /\bAIza[\w-]{35}/g,
  'an npm token': /\bnpm_[A-Za-z0-9]{36}/g,
  'an OpenAI or Anthropic key': /\bsk-(?:proj|ant|svcacct)-[\w-]{40}/g,
  'a Sealpost token': /\bsp[simk]_A[\w-]{70}/g,
  'a SendGrid key': /\bSG\.[\w-]{22}\.[\w-]{43}/g,
  'a Slack token': /\bxox[abprs]-\d[\w-]{20}/g,
  'a Stripe key': /\b[sr]k_live_[A-Za-z0-9]{20}/g,
  'a Vault token': /\bhvs\.[\w-]{24}/g,
};

/** The team's values, named by set and key. One that spans lines is also known by each long line. */
export function targetsFor(values: Iterable<readonly [label: string, value: string]>): Targets {
  const pairs = [...values].flatMap(([label, value]) => {
    const lines = value.includes('\n') ? value.split(/\r?\n/).filter((line) => line.length >= 20) : [];
    const password = /^\w[\w+]*:\/\/[^:/@]*:([^@/]+)@/.exec(value)?.slice(1) ?? [];
    const texts = [value, ...lines, ...password].filter((text) => !isOrdinary(text));
    return texts
      .flatMap((text) => [text, JSON.stringify(text).slice(1, -1)])
      .map((text) => [text, `the value of ${label}`] as const);
  });
  return new Targets(pairs);
}

/** UTF-16 is searched as the text that it is, and anything else as its bytes. */
function searchable(bytes: Buffer): Buffer {
  try {
    return bytes.includes(0) ? Buffer.from(decodeText(bytes, { fileName: '' })) : bytes;
  } catch {
    return bytes;
  }
}

export function findSecrets(file: Buffer, targets: Targets): Find[] {
  const bytes = searchable(file);
  const hits: { at: number; what: string }[] = [];
  for (let at = 0; at < bytes.length; at++) {
    const match = targets.matchAt(bytes, at, true);
    if (typeof match !== 'object') continue;
    hits.push({ at, what: match.replacement.toString() });
    at += match.bytes.length - 1;
  }
  const text = bytes.toString('latin1');
  for (const [what, shape] of Object.entries(SHAPES))
    for (const { index } of text.matchAll(shape)) hits.push({ at: index, what });
  let [line, counted] = [1, 0];
  const byLine = new Map<number, Find>();
  for (const { at, what } of hits.sort((left, right) => left.at - right.at)) {
    for (; counted < at; counted++)
      if (bytes[counted] === 10 || (bytes[counted] === 13 && bytes[counted + 1] !== 10)) line++;
    if (!byLine.has(line)) byLine.set(line, { line, what });
  }
  return [...byLine.values()];
}
