import { writeSync } from 'node:fs';
import { hasCode, printable } from '@sealpost/protocol/errors';

/** Writes without `process.stdout` or `process.stderr`, which would leave a pipe non-blocking for the app. */
export function writeAll(descriptor: number, data: string | Buffer): void {
  const bytes = Buffer.from(data);
  for (let written = 0; written < bytes.length;) {
    try {
      written += writeSync(descriptor, bytes, written);
    } catch (error) {
      if (hasCode(error, 'EPIPE', 'EBADF')) return;
      if (!hasCode(error, 'EAGAIN')) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
}

export function tellOnStderr(program: string): (message: string) => void {
  return (message) => {
    try {
      writeAll(2, `${program}: ${printable(message)}\n`);
    } catch {
      // A log on a full disk is no reason to keep the app from starting.
    }
  };
}

export function warn(message: string): void {
  try {
    writeSync(2, `sealpost: warning: ${printable(message)}\n`);
  } catch {
    // A closed or full stderr is no reason to keep the app from starting.
  }
}
