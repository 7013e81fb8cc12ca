import { SealpostError } from '@sealpost/protocol';
import { readSettings } from '../src/settings.ts';
import { vet } from '../src/vetting.ts';

/** `{ values, notes }`, or `{ refusal }`. Anything but text is written as JSON first. */
export function importing(syntax, content, options = {}) {
  const text = typeof content === 'string' ? content : JSON.stringify(content, null, 2);
  const input = { fileName: 'f', syntax, text, notes: [], ...options };
  try {
    const { variables } = vet(readSettings(syntax, input), input);
    const values = Object.fromEntries(variables.map(({ name, value }) => [name, value]));
    return { values, variables, notes: input.notes.join('\n') };
  } catch (error) {
    if (!(error instanceof SealpostError)) throw error;
    return { refusal: `${error.message}\n${error.hint}` };
  }
}
