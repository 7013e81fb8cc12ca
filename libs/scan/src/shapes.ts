import { isOrdinary } from '@sealpost/blind/scrubbing';

export interface Hit {
  at: number;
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

const URL_PASSWORD = /:\/\/[^\s:/@"'`<>]{0,200}:([^\s/@"'`]{1,500})@[\w[]/g;
/** What documentation and templates put where a password goes. */
const PLACEHOLDER =
  /^\$|[$#%]\{|\{\{|\$\(|^[<[{(].*[>\]})]$|^%\w+%$|^%\(|^(.)\1*$|^[A-Z]+(_[A-Z]+)+$|^(my|your|the)?[_-]?(pass(word)?|secret|token)\d{0,3}$/;

/** The passwords of the URLs in a text, less those that no one would call a secret. */
function urlPasswords(text: string): { at: number; password: string }[] {
  return [...text.matchAll(URL_PASSWORD)]
    .map(({ index, 1: password = '' }) => ({ at: index, password }))
    .filter(({ password }) => !isOrdinary(password) && !PLACEHOLDER.test(password));
}

export function shapesIn(text: string): Hit[] {
  return [
    ...Object.entries(SHAPES).flatMap(([what, shape]) =>
      [...text.matchAll(shape)].map(({ index }) => ({ at: index, what })),
    ),
    ...urlPasswords(text).map(({ at }) => ({ at, what: 'a password in a URL' })),
  ];
}
