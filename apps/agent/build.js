import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import ts from 'typescript';
import { bundle } from '../../scripts/bundle.js';

/** Carries big dependencies as strings, compiled on first use: V8 would otherwise parse them at every start. */
const deferred = {
  name: 'deferred',
  setup(plugin) {
    plugin.onResolve({ filter: /^(liquidjs|node-forge|yaml)$/ }, ({ path }) => ({
      path,
      namespace: 'deferred',
    }));
    plugin.onLoad({ filter: /./, namespace: 'deferred' }, async ({ path }) => {
      const { outputFiles } = await build({
        entryPoints: [path],
        bundle: true,
        platform: 'node',
        format: 'cjs',
        minify: true,
        write: false,
      });
      const source = JSON.stringify(outputFiles[0].text);
      const compile = `process.getBuiltinModule('node:vm').compileFunction(${source}, ['module', 'exports', 'require'])`;
      return { contents: `${compile}(module, exports, (name) => process.getBuiltinModule(name));` };
    });
  },
};

rmSync('dist', { recursive: true, force: true });
// CommonJS, because Node starts it some milliseconds sooner than an ES module.
await bundle({
  entryPoints: ['src/main.ts'],
  outfile: 'dist/sealpost-agent.cjs',
  format: 'cjs',
  minify: true,
  plugins: [deferred],
});
await bundle({
  entryPoints: ['src/sdk.ts', 'src/register.ts'],
  outdir: 'dist',
  splitting: true,
  plugins: [deferred],
});
writeFileSync('dist/sdk.d.ts', ts.transpileDeclaration(readFileSync('src/sdk.ts', 'utf8'), {}).outputText);
