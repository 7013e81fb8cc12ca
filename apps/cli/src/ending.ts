import { describeError, toSealpostError } from '@sealpost/protocol';
import { writeAll } from '@sealpost/process';

/** Node's own status for a program that ends while it still awaits something. */
const UNSETTLED = 13;

/** Does a command's work, and turns a failure into its message and exit status. */
export function runToEnd(work: () => Promise<unknown>): void {
  const neverSettled = (): void => void (process.exitCode ||= UNSETTLED);
  process.once('beforeExit', neverSettled);
  void work()
    .catch((failure: unknown) => {
      const error = toSealpostError(failure);
      writeAll(2, describeError('sealpost', error));
      process.exitCode = error.code === 'usage' ? 2 : 1;
    })
    .finally(() => process.off('beforeExit', neverSettled));
}
