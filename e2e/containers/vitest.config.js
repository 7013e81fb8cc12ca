import { defineConfig } from 'vitest/config';

export default defineConfig({
  define: { SEALPOST_VERSION: '"0.0.0"' },
  test: {
    include: ['e2e/containers/*.check.ts'],
    reporters: 'verbose',
    // The files share their images, and each step of a file builds on the last.
    fileParallelism: false,
    testTimeout: 600_000,
    hookTimeout: 1_800_000,
  },
});
