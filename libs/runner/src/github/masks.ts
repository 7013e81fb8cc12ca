import { closeSync } from 'node:fs';
import { textsToHide } from '@sealpost/blind/scrubbing';
import { writeAll } from '@sealpost/process';
import { UsageError } from '@sealpost/protocol';
import { valuesToHide } from '../secrets/shaping.ts';
import { openRunnerStream } from './runner-stream.ts';

interface Named {
  name: string;
  value: string;
  parts?: string[];
}

const SECRET_NAME = /pass|pw|secret|token|key|pin|cred|auth|salt|private|code|otp|seed|sign|cvv/i;
const SETTING =
  /^(\d{1,5}|[a-z]{1,7}|[A-Z]{1,7}|production|development|localhost|postgres|127\.0\.0\.1|0\.0\.0\.0|[a-z]{2}-[a-z]{4,9}-\d)$/;

/** GitHub drops every job output that holds a masked text, so `main` or `3000` is masked only under a secret's name. */
function valuesToMask(variables: readonly Named[]): string[] {
  const isSetting = ({ name, value }: Named): boolean => SETTING.test(value) && !SECRET_NAME.test(name);
  const settings = new Set(variables.filter(isSetting).map(({ value }) => value));
  for (const variable of variables) if (!isSetting(variable)) settings.delete(variable.value);
  return valuesToHide(variables).filter((value) => !settings.has(value));
}

/** The lines hold the secrets, so they go only where the runner alone reads them. */
export function writeMasks(variables: readonly Named[], tell: (message: string) => void): void {
  const mode = process.env.SEALPOST_GITHUB_MASKS || 'auto';
  if (!['auto', 'stderr', 'off'].includes(mode))
    throw new UsageError('SEALPOST_GITHUB_MASKS has no such choice', 'set it to auto, stderr or off');
  const texts = new Set(valuesToMask(variables).flatMap(textsToHide));
  const lines = [...texts].filter((text) => !/[\r\n]/.test(text));
  if (mode === 'off' || lines.length === 0) return;
  const stream = mode === 'stderr' ? 2 : openRunnerStream();
  if (stream === undefined)
    return tell(
      'stderr does not lead straight to GitHub\'s runner, so no value is registered for masking; "run --mask" hides them itself',
    );
  try {
    writeAll(stream, lines.map((text) => `::add-mask::${text.replaceAll('%', '%25')}\n`).join(''));
  } finally {
    if (stream !== 2) closeSync(stream);
  }
}
