import { rmSync } from 'node:fs';
import { bundle } from '../../scripts/bundle.js';

// Bundled CommonJS dependencies call `require` for Node's own modules.
const banner = {
  js: `import { createRequire as requireFrom } from 'node:module';\nconst require = requireFrom(import.meta.url);`,
};

rmSync('dist', { recursive: true, force: true });
await bundle({ entryPoints: ['src/main.ts'], outdir: 'dist', splitting: true, banner });
