import type { StdioOptions } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { Scrubber, Targets, textsToHide } from '@sealpost/blind/scrubbing';
import type { App } from '@sealpost/process';
import type { Start } from '@sealpost/process/supervisor';
import type { Plan } from './plan.ts';

/** How long an ended app's children may keep its output open. */
const LINGER_MS = 250;
const SHORTEST_BINARY = 4;

/** The plan's start, with its values hidden in the app's output. */
export function masked(plan: Plan): Start {
  return { ...plan, output: { stdio: maskedStdio(), attach: (app) => maskOutput(app, plan.values) } };
}

/** A terminal stays the app's own, with its colour and its prompts. */
function maskedStdio(): StdioOptions {
  return ['inherit', isatty(1) ? 'inherit' : 'pipe', isatty(2) ? 'inherit' : 'pipe'];
}

/** Passes the app's piped output on with `values` hidden. Returns a wait for the last of it. */
function maskOutput(app: App, values: readonly (string | Buffer)[]): () => Promise<unknown> {
  const hidden = values.flatMap<string | Buffer>((value) =>
    typeof value === 'string' ? textsToHide(value) : value.length >= SHORTEST_BINARY ? [value] : [],
  );
  const targets = new Targets(hidden.map((text) => [text, '***'] as const));
  const drains = (['stdout', 'stderr'] as const).map((name) => {
    const from = app[name];
    if (!from) return () => Promise.resolve();
    const scrubber = from.pipe(new Scrubber(targets));
    const passedOn = (async (): Promise<void> => {
      for await (const chunk of scrubber) {
        // When the reader has gone, the app should find its own pipe broken.
        if (await new Promise((resolve) => process[name].write(chunk as Buffer, resolve)))
          return void from.destroy();
      }
    })();
    if (process[name].listenerCount('error') === 0) process[name].on('error', () => undefined);
    return async () => {
      // A slow reader gets all that the app wrote; a child that merely holds the pipe is not waited for.
      while (!from.readableEnded && !from.destroyed) {
        const wasPaused = from.isPaused();
        await Promise.race([passedOn, sleep(LINGER_MS)]);
        if (!wasPaused && !from.isPaused()) break;
      }
      from.destroy();
      if (!scrubber.writableEnded) scrubber.end();
      await passedOn;
    };
  });
  return () => Promise.all(drains.map((drain) => drain()));
}
