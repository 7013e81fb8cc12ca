import { defineConfig } from 'vitest/config';
import { LongestFirst } from './e2e/support/longest-first.ts';

export default defineConfig({
  define: { SEALPOST_VERSION: '"0.0.0"' },
  test: {
    include: ['{apps,libs}/*/test/**/*.test.ts', 'e2e/**/*.test.ts', 'prove/*.test.ts'],
    globalSetup: 'e2e/support/global-setup.ts',
    // Most tests wait for real processes, so they are slow on a busy machine without being stuck.
    testTimeout: 120_000,
    hookTimeout: 180_000,
    // More than the cores of a small machine, since some files wait out real timeouts.
    maxWorkers: 4,
    sequence: { sequencer: LongestFirst },
  },
});
