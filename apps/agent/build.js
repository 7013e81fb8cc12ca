import { bundle } from '../../scripts/bundle.js';

// CommonJS, because Node starts it some milliseconds sooner than an ES module.
await bundle({
  entryPoints: ['src/main.ts'],
  outfile: 'dist/sealpost-agent.cjs',
  format: 'cjs',
  minify: true,
});
