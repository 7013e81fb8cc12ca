// Builds the agent as one executable that needs no Node on its host: npm run build:executable [-- FOLDER]
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inject } from 'postject';

const FUSE = 'NODE_SEA_FUSE_fce680ab2cc467b6e072b8b5df1996b2';
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const folder = resolve(process.argv[2] ?? here('../dist'));
const name = `sealpost-agent-${process.platform}-${process.arch}`;
const [executable, config, blob] = [name, 'sea.json', 'sea.blob'].map((file) => join(folder, file));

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
copyFileSync(process.execPath, executable);
chmodSync(executable, 0o755);
await inject(executable, 'NODE_SEA_BLOB', readFileSync(blob), {
  sentinelFuse: FUSE,
  machoSegmentName: 'NODE_SEA',
});
if (process.platform === 'darwin') execFileSync('codesign', ['--force', '--sign', '-', executable]);
for (const file of [config, blob]) rmSync(file);

const checksum = createHash('sha256').update(readFileSync(executable)).digest('hex');
writeFileSync(`${executable}.sha256`, `${checksum}  ${name}\n`);
copyFileSync(here('install-agent.sh'), join(folder, 'install-agent.sh'));
console.log(`${checksum}  ${executable}`);
