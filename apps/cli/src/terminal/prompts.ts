import { openSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ReadStream } from 'node:tty';
import type { Review } from '@sealpost/client';
import { printable, SealpostError, UsageError } from '@sealpost/protocol';
import type { YesFlag } from '../define.ts';
import { warn } from './output.ts';
import { endProgress } from './progress.ts';

type Prompts = typeof import('@clack/prompts');

const SHORTEST_PASSPHRASE = 8;
const PASTE_PAUSE_MS = 100;

export function canPrompt(): boolean {
  return process.stdin.isTTY && process.stderr.isTTY;
}

function cancelled(): SealpostError {
  return new SealpostError('cancelled', 'cancelled', 'run it again when you are ready');
}

async function ask<T>(
  prompt: (
    prompts: Prompts,
    streams: { input: ReadStream; output: NodeJS.WriteStream; signal: AbortSignal },
  ) => Promise<T | symbol>,
  input: ReadStream = process.stdin,
): Promise<T> {
  endProgress();
  const [prompts, ended] = [await import('@clack/prompts'), new AbortController()];
  // The prompts take no notice of Ctrl-D, and would never settle.
  const onKey = (text: string | undefined): void => {
    if (text === '\x04') ended.abort();
  };
  input.on('keypress', onKey);
  const answer = await prompt(prompts, { input, output: process.stderr, signal: ended.signal });
  input.off('keypress', onKey);
  if (typeof answer === 'symbol') throw cancelled();
  return answer;
}

export function askYesNo(message: string, initialValue: boolean, input?: ReadStream): Promise<boolean> {
  return ask<boolean>(
    ({ confirm }, streams) => confirm({ message: printable(message), initialValue, ...streams }),
    input,
  );
}

/** `check` throws to turn an answer down, and the person is asked again. */
export function askText(
  message: string,
  initialValue: string,
  check: (answer: string) => unknown,
): Promise<string> {
  return ask<string>(({ text }, streams) =>
    text({ message: printable(message), initialValue, validate: complaintOf(check), ...streams }),
  );
}

export function askHidden(
  message: string,
  check: (answer: string) => unknown = () => undefined,
): Promise<string> {
  return ask<string>(({ password }, streams) =>
    password({ message: printable(message), validate: complaintOf(check), ...streams }),
  );
}

/** A prompt would keep a paste's first line and no tab, and leave the other lines for the shell to run. */
export async function askHiddenLine(message: string, check: (answer: string) => unknown): Promise<string> {
  const { stdin } = process;
  let typed = '';
  let answer: string;
  const record = (text: string | undefined): void => void (typed += text ?? '');
  stdin.on('keypress', record);
  try {
    answer = await askHidden(message, check);
    stdin.setRawMode(true).resume();
    for (let length = -1; length < typed.length; await sleep(PASTE_PAUSE_MS)) length = typed.length;
  } finally {
    stdin.off('keypress', record).setRawMode(false).pause();
  }
  if (!/\t|\S[\r\n]+\s*\S/.test(typed)) return answer;
  throw new UsageError(
    'the prompt takes one line with no tab, so nothing was stored',
    'use --from-file FILE or --stdin',
  );
}

function complaintOf(check: (answer: string) => unknown): (answer: string | undefined) => string | undefined {
  return (answer = '') => {
    try {
      check(answer);
      return undefined;
    } catch (error) {
      return error instanceof SealpostError ? error.message : 'that will not do';
    }
  };
}

/** Returns only on a yes. Without a terminal nothing prompts, and it takes `--yes`. */
export async function confirmStep(flags: YesFlag, consequence: string): Promise<void> {
  if (flags.yes) return;
  if (!canPrompt()) throw new SealpostError('confirmation_needed', consequence, 'pass --yes to go ahead');
  if (!(await askYesNo(`${consequence.replace(/^this/, 'This')}. Go ahead?`, false))) throw cancelled();
}

/** Where a person can answer, also while stdin is a pipe. CI may have a terminal, and nobody at it. */
function openKeyboard(): ReadStream | undefined {
  if (!process.stderr.isTTY || process.env.CI) return undefined;
  if (process.stdin.isTTY) return process.stdin;
  try {
    return new ReadStream(
      process.platform === 'win32' ? openSync('\\\\.\\CONIN$', 'r+') : openSync('/dev/tty', 'r'),
    );
  } catch {
    return undefined;
  }
}

/** Asks on a terminal, and warns elsewhere, so that scripts go on. Each concern comes up once. */
export function askOrWarn(flags: YesFlag & { dryRun?: boolean }): Review {
  const told = new Set<string>();
  return async (concerns) => {
    const news = concerns.filter((concern) => !told.has(concern));
    for (const concern of news) {
      told.add(concern);
      warn(concern);
    }
    const keyboard = news.length === 0 || flags.yes || flags.dryRun ? undefined : openKeyboard();
    if (!keyboard) return;
    try {
      if (!(await askYesNo('Go ahead?', false, keyboard))) throw cancelled();
    } finally {
      if (keyboard !== process.stdin) keyboard.destroy();
    }
  };
}

function fromEnvironment(variables: readonly string[]): string | undefined {
  const given = variables.map((name) => process.env[name]).find(Boolean);
  if (given !== undefined || canPrompt()) return given;
  throw new SealpostError(
    'passphrase_needed',
    'this needs a passphrase, and there is no terminal to ask in',
    `set ${variables[0] ?? ''}`,
  );
}

/** The first of `variables` that is set answers the prompt. */
export async function askPassphrase({
  question,
  variables,
}: {
  question: string;
  variables: readonly string[];
}): Promise<string> {
  return fromEnvironment(variables) ?? askHidden(question);
}

function checkStrength(passphrase: string): string {
  if (passphrase.length >= SHORTEST_PASSPHRASE) return passphrase;
  throw new UsageError(
    `a passphrase takes at least ${SHORTEST_PASSPHRASE} characters`,
    'use several random words',
  );
}

export async function askNewPassphrase(purpose: string): Promise<string> {
  const given = fromEnvironment(['SEALPOST_NEW_PASSPHRASE', 'SEALPOST_PASSPHRASE']);
  if (given !== undefined) return checkStrength(given);
  const passphrase = await askHidden(`Choose a passphrase for ${purpose}`, checkStrength);
  return askHidden('Type it again', (again) => {
    if (again !== passphrase) throw new UsageError('that is not the same', '');
  });
}
