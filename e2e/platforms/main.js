// Runs the programs for Windows under Wine, and the agent for arm64 under QEMU, against a server on loopback.
// npm run test:platforms [-- windows|arm64] [--archives FOLDER] [-t NAME]
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { builtProgram, unpackedProgram } from './programs.js';
import { npmPackage, nodeFor, prepareQemu, prepareWine, ROOT } from './tools.js';

const { values, positionals } = parseArgs({
  options: { archives: { type: 'string' }, test: { type: 'string', short: 't' } },
  allowPositionals: true,
});
const scratch = mkdtempSync(join(tmpdir(), 'sealpost-platforms-'));
const program = (app, platform) =>
  values.archives
    ? unpackedProgram(app, platform, values.archives, scratch)
    : builtProgram(app, platform, scratch);

const PARTS = {
  windows: () => ({
    wine: prepareWine(),
    node: nodeFor('win-x64'),
    npm: npmPackage('npm', '11.19.1'),
    cli: program('cli', 'win-x64'),
    agent: program('agent', 'win-x64'),
  }),
  arm64: () => ({
    qemu: prepareQemu(),
    node: nodeFor('linux-arm64'),
    agent: program('agent', 'linux-arm64'),
  }),
};

let found = {};
try {
  const parts = positionals.length > 0 ? positionals : Object.keys(PARTS);
  if (!parts.every((part) => part in PARTS)) throw new Error('the parts are "windows" and "arm64"');
  if (process.platform !== 'linux' || process.arch !== 'x64') throw new Error('this needs Linux on x64');
  found = Object.fromEntries(parts.map((part) => [part, PARTS[part]()]));
  const files = parts.map((part) => `platforms/${part}`);
  const only = values.test ? ['-t', values.test] : [];
  const { status } = spawnSync(
    'vitest',
    ['run', '--config', 'e2e/platforms/emulated.config.ts', ...files, ...only],
    {
      cwd: ROOT,
      env: { ...process.env, SEALPOST_PLATFORMS: JSON.stringify(found) },
      stdio: 'inherit',
    },
  );
  process.exitCode = status ?? 1;
} catch (error) {
  console.error(`test:platforms: ${error.message}`);
  process.exitCode = 1;
} finally {
  // Ends only what runs in this script's own Wine prefix.
  if (found.windows) spawnSync('wineserver', ['--kill'], { env: found.windows.wine, stdio: 'ignore' });
  rmSync(scratch, { recursive: true, force: true });
}
