import { hasCode } from '@sealpost/protocol';

const PAUSES_MS = [5, 10, 20, 40, 80, 160, 320, 640, 1280];

/**
 * Windows refuses to replace a file that anyone has open, and to open one that is being deleted. Another run, a
 * virus scanner or the search index holds one only for a moment, so there `work` is tried again for a while.
 */
export function whenFree<T>(work: () => T): T {
  for (const pause of process.platform === 'win32' ? PAUSES_MS : []) {
    try {
      return work();
    } catch (error) {
      if (!hasCode(error, 'EPERM', 'EACCES', 'EBUSY')) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    }
  }
  return work();
}
