#!/usr/bin/env node
// Runs what a start needs with the bytecode that its build left, which V8 ignores unless it is its own release's.
const { readFileSync } = process.getBuiltinModule('node:fs');
const { Script } = process.getBuiltinModule('node:vm');

const dist = `${__dirname}/../dist`;
const filename = `${dist}/start.cjs`;
const script = new Script(readFileSync(filename).toString(), {
  filename,
  cachedData: readFileSync(`${dist}/start.cache`),
});
script.runInThisContext()(() => readFileSync(`${dist}/sealpost-agent.cjs`, 'utf8'));
