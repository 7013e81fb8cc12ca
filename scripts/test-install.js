// Tests each way of installing, outside the checkout. It needs the npm registry: npm run test:install [-- --slow] [FILE]
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const isSlow = process.argv.includes('--slow');
const filters = process.argv.slice(2).filter((word) => word !== '--slow');
const dist = mkdtempSync(join(tmpdir(), 'sealpost-dist-'));
const env = { ...process.env, SEALPOST_TEST_DIST: dist, SEALPOST_TEST_SLOW: isSlow ? '1' : '' };
const passes = (...args) => spawnSync(process.execPath, args, { env, stdio: 'inherit' }).status === 0;

const passed =
  passes('scripts/packaging/main.js', '--out', dist, ...(isSlow ? [] : ['--platform', 'host,npm'])) &&
  passes('node_modules/vitest/vitest.mjs', 'run', '--config', 'e2e/installs/vitest.config.js', ...filters);
rmSync(dist, { recursive: true, force: true });
process.exitCode = passed ? 0 : 1;
