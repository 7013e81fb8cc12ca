import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratchFolder, start } from './support/programs.ts';

test("the demo delivers a user's own file, shows only names and lengths, and cleans up", async ({
  onTestFinished,
}) => {
  const scratch = scratchFolder();
  onTestFinished(scratch.remove);
  writeFileSync(join(scratch.path, 'my.env'), 'PAYMENTS_KEY=tk-plum-81-9f2c7d\r\n');
  const env = { INIT_CWD: scratch.path, TMPDIR: scratch.path };
  const { status, stdout, stderr } = await start('demo', ['my.env'], {
    script: join(ROOT, 'scripts', 'demo.js'),
    env,
  }).ended;
  expect(status, stdout + stderr).toBe(0);
  expect(stdout.match(/^\$ sealpost/gm)).toHaveLength(7);
  expect(stdout).toMatch(
    /the app got PAYMENTS_KEY: 17 characters[^]*ciphertext[^]* 2 names and values .*: 0 found/,
  );
  expect(stdout).not.toContain('tk-plum');
  expect(readdirSync(scratch.path)).toEqual(['my.env']);
});
