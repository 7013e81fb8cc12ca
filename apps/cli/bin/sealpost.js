#!/usr/bin/env node
// Runs each part with the bytecode that its build left, which V8 ignores unless it is its own release's.
// The package.json beside this file makes it CommonJS, which spares a start Node's loader of ES modules.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { Script } = require('node:vm');

const dist = join(__dirname, '..', 'dist');
const program = join(dist, process.argv[2] === 'run' ? 'run' : 'main');

function part(name) {
  const path = join(program, name.replace(/\.js$/, ''));
  const filename = `${path}.cjs`;
  const cachedData = readFileSync(`${path}.cache`);
  return new Script(readFileSync(filename).toString(), { filename, cachedData }).runInThisContext();
}

part('start')(part, require, {
  dirname: dist,
  get url() {
    return require('node:url').pathToFileURL(join(dist, '/')).href;
  },
});
