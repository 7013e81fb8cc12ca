import { cpSync, rmSync } from 'node:fs';
import { bundle } from '../../scripts/bundle.js';

rmSync('dist', { recursive: true, force: true });
await bundle({ entryPoints: ['src/main.ts'], outdir: 'dist', splitting: true });
cpSync('../dashboard/dist', 'dist/dashboard', { recursive: true });
