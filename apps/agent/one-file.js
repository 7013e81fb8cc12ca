import { basename } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { transform } from 'esbuild';

// Runs inside the file. A chunk is a function in `eager`, or else a line of what `readPacked` gives.
function loader(eager, entry, readPacked) {
  const loaded = {};
  let packed;
  const unpack = (name) => {
    const [, line] = (packed ??= readPacked()).split(`\n//${name} `);
    const bytes = Buffer.from(line.slice(0, line.indexOf('\n')), 'base64url');
    const source = String(process.getBuiltinModule('node:zlib').brotliDecompressSync(bytes));
    return process.getBuiltinModule('node:vm').compileFunction(source, ['module', 'require']);
  };
  const load = (name) => {
    if (!name.startsWith('./')) return process.getBuiltinModule(name);
    if (!loaded[name]) (eager[name] ?? unpack(name))((loaded[name] = { exports: {} }), load);
    return loaded[name].exports;
  };
  load(entry);
}

/**
 * Joins esbuild's split output into one CommonJS file, in which only what `entry` imports statically is parsed at
 * start. Parsing all of it, template engine and X.509 included, would cost a third of Node's own start, so the rest
 * is packed into comments. `start` is that first part alone: a function that takes a way to read `whole`.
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
      return { name: basename(path), code };
    }),
  );
  const functions = chunks
    .filter(({ name }) => eager.has(name))
    .map(({ name, code }) => `'./${name}': (function (module, require) {${code}})`);
  const comments = chunks
    .filter(({ name }) => !eager.has(name))
    .map(({ name, code }) => `//./${name} ${brotliCompressSync(code).toString('base64url')}\n`);
  const start = `((readPacked) => (${loader})({\n${functions.join(',\n')}\n}, './${entry}', readPacked))`;
  return { start, whole: `${start}(() => String(function () {\n${comments.join('')}}));\n` };
}
