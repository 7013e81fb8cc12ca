#!/usr/bin/env node
// Runs the bundle with the bytecode that its build left beside it. V8 ignores that unless it is its own release's.
const { readFileSync } = process.getBuiltinModule('node:fs');
const { Script } = process.getBuiltinModule('node:vm');

const filename = `${__dirname}/../dist/sealpost-agent.cjs`;
new Script(readFileSync(filename, 'utf8'), {
  filename,
  cachedData: readFileSync(`${filename}.cache`),
}).runInThisContext();
