import type { StdioOptions } from 'node:child_process';
import type { Launch } from '../check/prepare.ts';
import { catchSignals, type Ending } from '../signals/signals.ts';
import { type App, startApp } from './child.ts';
import { stopWithDescendants } from './descendants.ts';

const STOPPING = ['SIGTERM', 'SIGINT', 'SIGQUIT', 'SIGBREAK'];

/** One start of the app. */
export interface Start {
  launch: Launch;
  /** Called just before the start, when the previous app is gone. */
  commit(): void;
  /** Takes over the app's output. `attach` returns a wait for the last of it. */
  output?: { stdio: StdioOptions; attach(app: App): () => Promise<unknown> };
}

/** Keeps one app running through its restarts. */
export class Supervisor {
  /** Settles when the app has ended for good, and its output has been passed on. */
  readonly ended: Promise<Ending>;
  private finish: (ending: Promise<Ending>) => void = () => undefined;
  private running: { app: App; drain?: () => Promise<unknown> } | undefined;
  private replacing = false;
  private toldToStop = false;

  constructor(
    first: Start,
    private readonly options: { graceMs: number },
  ) {
    this.ended = new Promise((resolve) => (this.finish = resolve));
    // Caught before the app exists, so that no signal can end this process and leave the app behind.
    catchSignals((signal) => {
      if (this.replacing && STOPPING.includes(signal)) this.toldToStop = true;
      this.running?.app.relay(signal);
    });
    this.start(first);
  }

  /** The old app is gone before the new one starts. Without `next`, none starts. */
  async replace(next: Start | undefined): Promise<void> {
    const { running } = this;
    if (!running) return;
    this.replacing = true;
    const ending = await stopWithDescendants(running.app, this.options.graceMs);
    await running.drain?.();
    [this.running, this.replacing] = [undefined, false];
    try {
      if (next && !this.toldToStop) this.start(next);
      else this.finish(Promise.resolve(ending));
    } catch (error) {
      this.finish(Promise.reject(error as Error));
    }
  }

  private start(next: Start): void {
    next.commit();
    const app = startApp(next.launch, next.output?.stdio);
    const running = { app, drain: next.output?.attach(app) };
    this.running = running;
    const settle = (): void => {
      if (this.replacing || this.running !== running) return;
      this.running = undefined;
      this.finish(app.ended.finally(running.drain));
    };
    app.ended.then(settle, settle);
  }
}
