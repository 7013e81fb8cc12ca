import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readConfig } from '../../files/src/sync/config.ts';
import { SETTINGS } from '../src/file-commands/sync-source.ts';

const folder = fs.mkdtempSync(join(tmpdir(), 'sealpost-test-'));
afterAll(() => fs.rmSync(folder, { recursive: true }));
const at = (name) => join(folder, name);

test.each(['offline: False', 'timeout: 30', 'label: a b', 'min-version: new', 'rename: A', 'prefix: a b'])(
  'the setting "%s" is refused by file, line and name',
  (setting) => {
    fs.writeFileSync(at('sync.yml'), `files: [{ path: a, key: KEY }]\n${setting}\n`);
    expect(() => readConfig(at('sync.yml'), SETTINGS)).toThrow(
      new RegExp(`sync\\.yml:2: (the )?${setting.split(':')[0]} `),
    );
  },
);
