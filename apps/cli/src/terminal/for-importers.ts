import type { Terminal } from '@sealpost/importers';
import { inputName, readInput } from '../input.ts';
import { notice, warn } from './output.ts';
import { askPassphrase } from './prompts.ts';

export const terminal: Terminal = { readInput, inputName, askPassphrase, notice, warn };
