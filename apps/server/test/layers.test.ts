import { resolve } from 'node:path';
import { Linter } from 'eslint';
import { expect, test } from 'vitest';
import { serverLayers } from '../eslint-layers.js';

const linter = new Linter({ cwd: resolve(import.meta.dirname, '../../..') });
const objections = (file, code) =>
  linter.verify(code, serverLayers, `apps/server/src/${file}`).map(({ message }) => message);

test.each([
  ['delivery/a.ts', "import '../audit/index.ts'"],
  ['delivery/a.ts', "import '../platform/http/route.ts'"],
  ['platform/database/a.ts', "import './embedded/folder.ts'"],
  ['serve.ts', "import './founding/index.ts'"],
  ['main.ts', "import './restore/commands.ts'"],
])('%s may %s', (file, code) => {
  expect(objections(file, code)).toEqual([]);
});

test.each([
  ['audit/a.ts', "import '../delivery/index.ts'", 'audit may not import delivery'],
  ['delivery/a.ts', "export * from '../machines/index.ts'", 'delivery may not import machines'],
  ['platform/http/a.ts', "await import('../../chains/index.ts')", 'platform/http may not import chains'],
  ['platform/log.ts', "import './database/link.ts'", 'platform may not import platform/database'],
  ['founding/a.ts', "import '../app.ts'", 'founding may not import app.ts'],
  ['delivery/a.ts', "export { AuditLog } from '../audit/audit-log.ts'", 'through audit/index.ts'],
  ['main.ts', "import './restore/index.ts'", 'through restore/commands.ts'],
  ['unlisted/a.ts', '', 'Give this folder a place'],
])('%s may not %s', (file, code, why) => {
  expect(objections(file, code)).toEqual([expect.stringContaining(why)]);
});
