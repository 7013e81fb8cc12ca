// Starting programs, against a cmd.exe: Wine's, or on Windows the real one.
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { file, isReal, NODE, scratch, script, start, TOOLS, toWindows } from './windows.ts';

const driver = join(scratch, 'driver.cjs');
buildSync({
  entryPoints: [join(import.meta.dirname, 'fixtures', 'driver.ts')],
  outfile: driver,
  bundle: true,
  platform: 'node',
});

async function run(...cases) {
  const path = file('cases.json', JSON.stringify(cases));
  const { status, stdout, stderr } = await start([TOOLS.node, toWindows(driver), toWindows(path)]).ended;
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

const secrets = { DB_PASS: 'otter93' };
const printer = toWindows(file('print.cjs', 'console.log(JSON.stringify(process.argv.slice(2)))'));
const wrapper = toWindows(script('tools (x86) & more/wrapper.cmd', `${NODE} "${printer}" %*`));

test('arguments reach the program behind a script as the text that they were', async () => {
  const lists = [
    [
      'start',
      '',
      'a b',
      'a\tb',
      'a"b',
      '"',
      '" & echo hi & "',
      'a&b',
      'a|b',
      '<a>b',
      'a^b',
      '^',
      '(a)',
      'a=b;c,d',
    ],
    ['C:\\a\\', 'a b\\\\', 'a\\"b', '{"a": "b c"}', 'é☃', '*', 'Hi! Bye!'],
    ['100%', '%UNSET%', 'a%20b%20c', '%1', '%*'],
  ];
  const results = await run(...lists.map((args) => ({ command: [wrapper, ...args], secrets })));
  expect(results).toEqual(lists.map((args) => ({ status: 0, stdout: JSON.stringify(args) })));
});

test('a script that reads its arguments again cannot be made to expand a secret, while an .exe takes any text', async () => {
  const again = toWindows(script('again.cmd', 'setlocal EnableDelayedExpansion', 'call echo %*'));
  const risky = ['%DB_PASS%', '!db_pass!', '%DB_!x!PASS%', 'a\nb'];
  const [plain, direct, ...refused] = await run(
    { command: [again, 'plain'], secrets },
    { command: [toWindows(TOOLS.node), printer, ...risky], secrets },
    ...risky.map((argument) => ({ command: [again, argument], secrets })),
  );
  expect([plain.stdout, direct.stdout]).toEqual(['plain', JSON.stringify(risky)]);
  expect(refused.map(({ code }) => code)).toEqual(risky.map(() => 'unsafe_argument'));
});

test('a script is found on PATH and never in the current folder, and gives its status', async () => {
  script('bin/job.BAT', 'echo on the path %1', 'exit /b 7');
  script('job.cmd', 'echo planted');
  script('planted.cmd', 'echo planted');
  script('%DB_PASS%/job.cmd', 'echo odd folder');
  const env = { PATH: toWindows(join(scratch, 'bin')), Path: undefined };
  const commands = [['job', 'go'], ['./planted'], ['planted'], ['%DB_PASS%/job']];
  expect(await run(...commands.map((command) => ({ command, env, secrets })))).toMatchObject([
    { status: 7, stdout: 'on the path go' },
    { status: 0, stdout: 'planted' },
    { code: 'command_not_found' },
    { status: 0, stdout: 'odd folder' },
  ]);
});

test('names are compared without their case', async () => {
  const command = [toWindows(script('show.cmd', 'echo [%DB_PASS%][%SEALPOST_PASSPHRASE%]'))];
  const env = { db_pass: 'inherited', Sealpost_Passphrase: 'never' };
  expect(
    await run(
      { command, env, secrets },
      { command, env, secrets, preserveEnv: true },
      { command, secrets: { ...secrets, Db_Pass: 'other' } },
      ...['Node_Options', 'ComSpec', 'SystemRoot'].map((name) => ({
        command,
        secrets: { [name]: '-r ./x' },
      })),
    ),
  ).toMatchObject([
    { stdout: '[otter93][]' },
    { stdout: '[inherited][]' },
    { code: 'invalid_variable' },
    ...Array(3).fill({ code: 'code_loading_variable' }),
  ]);
});

test('a stop ends what the script started', async () => {
  const app = file('lasting.cjs', `console.log('up'); setTimeout(() => console.log('survived'), 90_000)`);
  const command = [toWindows(script('lasting.cmd', `${NODE} "${toWindows(app)}"`))];
  expect(await run({ command, stop: true })).toMatchObject([{ stdout: 'up' }]);
});

test('a file that a reader holds is replaced once it is free', async () => {
  expect(await run('replaceOpenFile')).toEqual([{ waited: true, content: 'new' }]);
});

// Wine's icacls does nothing.
test.runIf(isReal)("only the user, SYSTEM and Administrators may read a secret's file", async () => {
  const [listing] = await run('rightsOnFile');
  const holders = [...listing.matchAll(/\\([^\\:]+):\(/g)].map(([, name]) => name);
  expect(holders.sort()).toEqual(['Administrators', 'SYSTEM', process.env.USERNAME].sort());
});
