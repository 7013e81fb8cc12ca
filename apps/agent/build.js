import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import ts from 'typescript';
import { bundle } from '../../scripts/bundle.js';
import { bundleInParts, codeCacheOf } from '../../scripts/parts.js';
import { packParts } from './one-file.js';

rmSync('dist', { recursive: true, force: true });
const { start, whole } = packParts(await bundleInParts('src/main.ts'));
writeFileSync('dist/sealpost-agent.cjs', whole);
writeFileSync('dist/start.cjs', start);
writeFileSync('dist/start.cache', codeCacheOf(start, { everyFunction: true }));

await bundle({ outdir: 'dist', splitting: true, entryPoints: ['src/sdk.ts', 'src/register.ts'] });
writeFileSync('dist/sdk.d.ts', ts.transpileDeclaration(readFileSync('src/sdk.ts', 'utf8'), {}).outputText);
