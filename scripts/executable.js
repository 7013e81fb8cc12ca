// Builds the agent as one executable that needs no Node on its host: npm run build:executable [-- FOLDER]
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, copyFileSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inject } from 'postject';

const FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2';
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const folder = resolve(process.argv[2] ?? here('../dist'));
const name = `sealpost-agent-${process.platform}-${process.arch}`;
const [executable, draft, config, blob] = [name, `${name}.draft`, 'sea.json', 'sea.blob'].map((file) =>
  join(folder, file),
);

mkdirSync(folder, { recursive: true });
const main = here('../apps/agent/dist/sealpost-agent.cjs');
// NODE_OPTIONS is meant for the app, and must not load code into the process that holds the machine's key.
const settings = {
  main,
  output: blob,
  useCodeCache: true,
  disableExperimentalSEAWarning: true,
  execArgvExtension: 'none',
};
writeFileSync(config, JSON.stringify(settings));
execFileSync(process.execPath, ['--experimental-sea-config', config], {
  stdio: ['ignore', 'ignore', 'pipe'],
});
copyFileSync(process.execPath, draft);
chmodSync(draft, 0o755);
await inject(draft, 'NODE_SEA_BLOB', readFileSync(blob), {
  sentinelFuse: FUSE,
  machoSegmentName: 'NODE_SEA',
});
if (process.platform === 'darwin') execFileSync('codesign', ['--force', '--sign', '-', draft]);
for (const file of [config, blob]) rmSync(file);

// An older Node passes over `execArgvExtension` without a word.
const env = { NODE_OPTIONS: '--require ./there-is-no-such-file.cjs' };
if (spawnSync(draft, ['--version'], { env }).status !== 0) {
  rmSync(draft);
  console.error(
    `An executable built on Node ${process.versions.node} would obey NODE_OPTIONS, or does not start.`,
  );
  console.error('Build it with "npm run build:executable", which uses the Node that this project pins.');
  process.exit(1);
}
renameSync(draft, executable);

const checksum = createHash('sha256').update(readFileSync(executable)).digest('hex');
writeFileSync(`${executable}.sha256`, `${checksum}  ${name}\n`);
copyFileSync(here('install-agent.sh'), join(folder, 'install-agent.sh'));
console.log(`${checksum}  ${executable}`);
