import { execFileSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { bundle } from '../../scripts/bundle.js';

// Generating needs no schema engine, but Prisma tries to download one unless some executable is named.
const env = { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: '1' };
const prisma = fileURLToPath(import.meta.resolve('prisma/build/index.js'));
execFileSync(process.execPath, [prisma, 'generate', '--no-hints', '--schema=../../prisma/schema.prisma'], {
  env,
  stdio: 'inherit',
});

rmSync('dist', { recursive: true, force: true });
await bundle({ entryPoints: ['src/main.ts'], outdir: 'dist', splitting: true });
cpSync('../../prisma/migrations', 'dist/migrations', { recursive: true });
