import { join } from 'node:path';
import { LIMITS } from '@sealpost/protocol';
import { describe, expect, it } from 'vitest';
import { file, isLinux, MODES, run, variablesIn, wrapperFor } from '../../process/test/harness.ts';

const wrapped = wrapperFor(join(import.meta.dirname, 'fixtures/driver.ts'), 'runner-driver.cjs');

describe.each(MODES)('%s', (mode) => {
  const sh = (script, settings = {}) => wrapped({ mode, ...settings }, ['sh', '-c', script]);

  it('gives the app its secrets over inherited variables, and no credential', async () => {
    const secrets = { BOTH: 'secret', 'odd.name-1': 'a\n"b" $c é😀=', EMPTY: '', SEALPOST_PASSPHRASE: 'p1' };
    const credentials = {
      SEALPOST_MACHINE_KEY: 'k',
      SEALPOST_PASSPHRASE: 'p',
      SEALPOST_IMPORT_PASSPHRASE: 'i',
    };
    const inherited = { BOTH: 'inherited', KEPT: 'kept', ...credentials };
    for (const preserveEnv of [false, true]) {
      const { stdout, stderr } = await run(wrapped({ mode, secrets, preserveEnv }, ['env', '-0']), inherited);
      expect(variablesIn(stdout)).toMatchObject({
        BOTH: preserveEnv ? 'inherited' : 'secret',
        KEPT: 'kept',
        'odd.name-1': secrets['odd.name-1'],
        EMPTY: '',
      });
      expect(stdout).not.toContain('SEALPOST');
      expect(stderr).toContain('SEALPOST_PASSPHRASE is never passed');
    }
  });

  it('starts no app with a secret that loads code, unless it is allowed', async () => {
    const secrets = { BASH_ENV: file('start-up.sh', 'echo loaded') };
    const bash = (allowEnv) =>
      run(wrapped({ mode, secrets, allowEnv }, ['bash', '-c', 'echo app']), { SHLVL: '1' });
    expect((await bash(['BASH_ENV'])).stdout).toBe('loaded\napp\n');
    const refused = await bash(['PATH']);
    expect(refused).toMatchObject({ status: 125, stdout: '' });
    expect(refused.stderr).toContain('--allow-env BASH_ENV');
    expect(refused.stderr).not.toContain('start-up.sh');
  });

  it('takes the largest variable that the kernel does, and refuses one byte more', async () => {
    const value = 'x'.repeat(LIMITS.environmentEntryBytes - 'BIG='.length);
    expect((await run(sh('echo ${#BIG}', { secrets: { BIG: value } }))).stdout).toBe(`${value.length}\n`);
    const refused = await run(sh('echo started', { secrets: { BIG: `é${value.slice(1)}` } }));
    expect(refused).toMatchObject({ status: 125, stdout: '' });
    expect(refused.stderr).toMatch(/BIG takes 131072 bytes.*131071.*\n.*--file BIG/);
  });

  it.runIf(isLinux)('holds the total to a quarter of the stack limit', async () => {
    const withTotal = (count) => {
      const secrets = Object.fromEntries(
        Array.from({ length: count }, (_, n) => [`V${n + 1000}`, 'x'.repeat(1009)]),
      );
      const command = wrapped({ mode, secrets }, ['true']);
      return run(['sh', '-c', 'ulimit -s 4096; exec "$@"', 'sh', ...command], { PATH: '/usr/bin:/bin' });
    };
    // Each of these variables costs the kernel 1 KiB.
    expect(await withTotal(1021)).toMatchObject({ status: 0 });
    const refused = await withTotal(1024);
    expect(refused.status).toBe(125);
    expect(refused.stderr).toMatch(/allows 1048576 \[environment_too_large\]\n.*--file V1000/);
  });
});
