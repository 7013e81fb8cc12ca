import { type App, startApp } from '../app.ts';
import { catchSignals, type Ending } from '../signals.ts';
import { stopWithDescendants } from './descendants.ts';
import { maskedStdio, maskOutput } from './masking.ts';
import type { Plan } from './plan.ts';

const STOPPING = ['SIGTERM', 'SIGINT', 'SIGQUIT', 'SIGBREAK'];

/** Keeps one app running through its restarts. */
export class Supervisor {
  /** Settles when the app has ended for good, and its output has been passed on. */
  readonly ended: Promise<Ending>;
  private finish: (ending: Promise<Ending>) => void = () => undefined;
  private running: { app: App; drain?: () => Promise<unknown> } | undefined;
  private replacing = false;
  private toldToStop = false;

  constructor(
    first: Plan,
    private readonly options: { mask: boolean; graceMs: number },
  ) {
    this.ended = new Promise((resolve) => (this.finish = resolve));
    // Caught before the app exists, so that no signal can end this process and leave the app behind.
    catchSignals((signal) => {
      if (this.replacing && STOPPING.includes(signal)) this.toldToStop = true;
      this.running?.app.relay(signal);
    });
    this.start(first);
  }

  /** The old app is gone before the new one starts. With no plan, none starts. */
  async replace(next: Plan | undefined): Promise<void> {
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

  private start(plan: Plan): void {
    plan.commit();
    const app = startApp(plan.launch, this.options.mask ? maskedStdio() : 'inherit');
    const running = { app, drain: this.options.mask ? maskOutput(app, plan.values) : undefined };
    this.running = running;
    const settle = (): void => {
      if (this.replacing || this.running !== running) return;
      this.running = undefined;
      this.finish(app.ended.finally(running.drain));
    };
    app.ended.then(settle, settle);
  }
}
