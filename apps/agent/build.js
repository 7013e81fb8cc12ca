import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import ts from 'typescript';
import { bundle } from '../../scripts/bundle.js';
import { joinChunks } from './one-file.js';

rmSync('dist', { recursive: true, force: true });
const split = { outdir: 'dist', splitting: true };
const program = await bundle({
  ...split,
  entryPoints: ['src/main.ts'],
  write: false,
  metafile: true,
  banner: {},
});
const { start, whole } = await joinChunks(program, 'main.js');
writeFileSync('dist/sealpost-agent.cjs', whole);
writeFileSync('dist/start.cjs', start);

// Every function goes into the cache compiled. The flag is put back first, since V8 holds a cache to its flags.
setFlagsFromString('--no-lazy');
const script = new Script(start);
setFlagsFromString('--lazy');
writeFileSync('dist/start.cache', script.createCachedData());

await bundle({ ...split, entryPoints: ['src/sdk.ts', 'src/register.ts'] });
writeFileSync('dist/sdk.d.ts', ts.transpileDeclaration(readFileSync('src/sdk.ts', 'utf8'), {}).outputText);
