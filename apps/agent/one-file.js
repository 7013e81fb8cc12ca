import { basename } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { transform } from 'esbuild';

// Runs inside the file. A chunk is a function, or its packed source in a comment, which V8 skips until it is needed.
function loader(chunks, entry) {
  const loaded = {};
  const load = (name) => {
    if (!name.startsWith('./')) return process.getBuiltinModule(name);
    if (!loaded[name]) {
      const { run, text } = chunks[name];
      const source = () =>
        String(
          process
            .getBuiltinModule('node:zlib')
            .brotliDecompressSync(Buffer.from(/\/\/(\S*)/.exec(text)[1], 'base64url')),
        );
      const chunk =
        run ?? process.getBuiltinModule('node:vm').compileFunction(source(), ['module', 'require']);
      chunk((loaded[name] = { exports: {} }), load);
    }
    return loaded[name].exports;
  };
  load(entry);
}

/**
 * Joins esbuild's split output into one CommonJS file, in which only what `entry` imports statically is parsed at
 * start. Parsing all of it, template engine and X.509 included, would cost a third of Node's own start.
 */
export async function joinChunks({ outputFiles, metafile }, entry) {
  const outputs = Object.fromEntries(
    Object.entries(metafile.outputs).map(([path, output]) => [basename(path), output]),
  );
  const eager = new Set([entry]);
  for (const name of eager) {
    for (const { path, kind, external } of outputs[name].imports)
      if (kind === 'import-statement' && !external) eager.add(basename(path));
  }
  const chunks = await Promise.all(
    outputFiles.map(async ({ path, text }) => {
      const options = {
        format: 'cjs',
        platform: 'neutral',
        minify: true,
        supported: { 'dynamic-import': false },
      };
      const code = `'use strict';${(await transform(text, options)).code}`;
      const packed = brotliCompressSync(code).toString('base64url');
      const chunk = eager.has(basename(path))
        ? `run: (function (module, require) {${code}})`
        : `text() {\n//${packed}\n}`;
      return `'./${basename(path)}': { ${chunk} }`;
    }),
  );
  return `(${loader})({\n${chunks.join(',\n')}\n}, './${entry}');\n`;
}
