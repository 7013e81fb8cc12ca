import { fstatSync } from 'node:fs';
import type { EnvDocument } from '@sealpost/protocol';
import { writeAll } from '../output.ts';
import { textsToHide } from '../run/hidden-texts.ts';
import { valuesToHide } from './shaping.ts';

/** Tells GitHub's runner what to hide from its log. The runner reads such lines from stderr too, which leaves stdout to the app. */
export function registerWithGitHub({ variables }: EnvDocument, tell: (message: string) => void): void {
  if (process.env.GITHUB_ACTIONS !== 'true') return;
  if (fstatSync(2).isFile())
    return tell("stderr goes to a file, so no value is registered for GitHub's masking");
  const lines = valuesToHide(variables)
    .flatMap(textsToHide)
    .filter((text) => !/[\r\n]/.test(text));
  writeAll(2, [...new Set(lines)].map((text) => `::add-mask::${text.replaceAll('%', '%25')}\n`).join(''));
}
