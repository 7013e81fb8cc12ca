import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, rmSync } from 'node:fs';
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
// The framework is bundled, since finding and loading its thousand files would be half of every start.
const FRAMEWORK = /^(@nestjs\/.*|fastify|rxjs|zod)$/;
/** Nest asks for these only for features that the server does not use. */
const ABSENT = [
  ...['microservices', 'websockets', 'platform-express'].map((name) => `@nestjs/${name}`),
  ...['multipart', 'static', 'view'].map((name) => `@fastify/${name}`),
  ...['class-transformer', 'class-validator'],
];
const { dependencies, optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const installed = Object.keys({ ...dependencies, ...optionalDependencies });
const external = [...installed.filter((name) => !FRAMEWORK.test(name)), ...ABSENT];
await bundle({ entryPoints: ['src/main.ts'], outdir: 'dist', splitting: true, external });
cpSync('../../prisma/migrations', 'dist/migrations', { recursive: true });
