import { defineConfig } from 'vitest/config';

// These wait on the npm registry, so their names keep them out of "npm test". "npm run test:install" runs them.
export default defineConfig({
  define: { SEALPOST_VERSION: '"0.0.0"' },
  test: { include: ['e2e/installs/*.check.ts'], testTimeout: 1_800_000, hookTimeout: 600_000, maxWorkers: 2 },
});
