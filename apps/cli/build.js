import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { bundleInParts, codeCacheOf } from '../../scripts/parts.js';

function writeScript(path, code, options) {
  writeFileSync(`${path}.cjs`, code);
  writeFileSync(`${path}.cache`, codeCacheOf(code, options));
}

rmSync('dist', { recursive: true, force: true });
// `run` is a program of its own, so that it carries nothing that only other commands use.
for (const [folder, entry, everyFunction] of [
  ['dist/run', 'src/run-only.ts', true],
  // A command calls too few of these functions to make up for loading the bytecode of them all.
  ['dist/main', 'src/main.ts', false],
]) {
  const { start, later } = await bundleInParts(entry);
  mkdirSync(folder);
  writeScript(`${folder}/start`, start, { everyFunction });
  for (const { name, code } of later) writeScript(`${folder}/${name.replace(/\.js$/, '')}`, code);
}
cpSync('../dashboard/dist', 'dist/dashboard', { recursive: true });
