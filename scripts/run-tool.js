// Bundles and runs bench/ or fuzz/, which are TypeScript and use the libs' source: node scripts/run-tool.js bench [args]
import { spawnSync } from 'node:child_process';
import { build } from 'esbuild';

const [tool, ...args] = process.argv.slice(2);
const outfile = `${tool}/dist/main.js`;
const banner = {
  js: `import { createRequire as requireFrom } from 'node:module';\nconst require = requireFrom(import.meta.url);`,
};
const external = ['@napi-rs/keyring', '@node-rs/argon2', 'pg'];
await build({
  entryPoints: [`${tool}/main.ts`],
  outfile,
  bundle: true,
  platform: 'node',
  format: 'esm',
  banner,
  external,
  define: { SEALPOST_VERSION: '""' },
});
process.exitCode = spawnSync(process.execPath, [outfile, ...args], { stdio: 'inherit' }).status ?? 1;
