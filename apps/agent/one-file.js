import { brotliCompressSync } from 'node:zlib';

// Runs inside the file. A part is a line of what `readPacked` gives.
function unpacker(readPacked) {
  let packed;
  return (name) => {
    const [, line] = (packed ??= readPacked()).split(`\n//${name} `);
    const bytes = Buffer.from(line.slice(0, line.indexOf('\n')), 'base64url');
    const source = String(process.getBuiltinModule('node:zlib').brotliDecompressSync(bytes));
    return process.getBuiltinModule('node:vm').runInThisContext(source);
  };
}

/**
 * Packs a program's parts into one CommonJS file, in which only the first is parsed at start. Parsing all of it,
 * template engine and X.509 included, would cost a third of Node's own start, so the rest is packed into comments.
 * `start` is that first part alone: a function that takes a way to read `whole`.
 */
export function packParts(parts) {
  const comments = parts.later.map(
    ({ name, code }) => `//${name} ${brotliCompressSync(code).toString('base64url')}\n`,
  );
  const start = `((readPacked) => ${parts.start}((${unpacker})(readPacked)))`;
  return { start, whole: `${start}(() => String(function () {\n${comments.join('')}}));\n` };
}
