import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { openVersion, prune, publishChange, push, rollBack, setValue, unsetValues } from '@sealpost/client';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { storedContent, writeAsOldRelease } from './support/old-writer.ts';
import { binary, failure } from './support/programs.ts';
import { PROD, startTeam } from './support/team.ts';
import { inTerminal } from './support/terminal.ts';

const BYTES = Buffer.from([0xff, 0xfe, ...Array.from({ length: 256 }, (_, byte) => byte), 13, 10]);
const OTHER = Buffer.from([0x80, 0, 1, 2, 3]);
const BASE64 = BYTES.toString('base64');

let team, alice, agent;
const at = (name) => join(team.folder, name);
const put = (name, content) => (writeFileSync(at(name), content), at(name));
const as = (work) => team.as(alice, work);

async function delivered(who, set = PROD) {
  const { stderr } = await who.ok([
    'run',
    ...set.split(' '),
    '--file',
    'STORE',
    '--',
    'sh',
    '-c',
    `cp "$STORE_FILE" ${at('got')}`,
  ]);
  return { bytes: readFileSync(at('got')), stderr };
}

beforeAll(async () => {
  team = await startTeam();
  ({ alice } = team);
  await alice.ok(`secrets set STORE --from-file ${put('store.p12', BYTES)} --binary ${PROD}`);
  await as((session) => setValue(session, 'api/prod', 'PORT', '80'));
  agent = await team.machine('web-1', PROD);
});
afterAll(() => team.stop());

describe('the programs', () => {
  test('take no locked file for the secret, unless told to', async () => {
    const locked = put('locked.p12', Buffer.concat([Buffer.from('\0GITCRYPT\0'), BYTES]));
    const set = `secrets set STORE --from-file ${locked} --label locked --env prod`;
    for (const flags of ['', ' --binary'])
      expect(await alice(set + flags)).toMatchObject(failure('foreign_value'));
    expect((await alice.ok(`${set} --binary --literal`)).stderr).toContain('git-crypt');
  });

  test('scan for the bytes, and for their hex and wrapped base64', async () => {
    mkdirSync(at('tree'));
    const copies = { raw: BYTES, hex: BYTES.toString('hex'), wrapped: BASE64.replace(/.{76}/g, '$&\n') };
    for (const [name, content] of Object.entries({ ...copies, other: OTHER })) put(`tree/${name}`, content);
    const { stdout, stderr } = await alice(`scan ${at('tree')} --json`);
    expect([...new Set(JSON.parse(stdout).map(({ file }) => basename(file)))].sort()).toEqual(
      Object.keys(copies).sort(),
    );
    expect(stderr).toContain('shared.\nIf one');
  });

  test('say why an edit cannot add a key that is binary', async () => {
    const env = { EDITOR: `sed -i '$aSTORE=hello'` };
    expect((await alice(`secrets edit ${PROD}`, { env })).stderr).toContain('STORE has a binary value');
    await alice.ok(`secrets edit ${PROD} --discard`, { env: { EDITOR: 'true' } });
  });

  test('a file that is no text is refused without --binary, by a message that leads to it', async () => {
    const result = await alice(`secrets set X --from-file ${put('other', OTHER)} ${PROD}`);
    expect(result).toMatchObject(failure('env_file_invalid'));
    expect(result.stderr).toContain('add --binary');
  });

  test('run --file, render and sync deliver the very bytes', async () => {
    put('store.liquid', '{{ STORE }}\n');
    for (const who of [alice, agent]) {
      expect(await delivered(who)).toEqual({ bytes: BYTES, stderr: '' });
      await who.ok(`render ${at('store.liquid')} ${PROD} --out ${put('rendered', '')}`);
      expect(readFileSync(at('rendered'))).toEqual(BYTES);
    }
    const config =
      'from: API/prod\nfiles:\n  - { path: one, key: STORE }\n  - { path: two, template: store.liquid }\n';
    await agent.ok(`sync --once --config ${put('sync.yml', config)}`);
    expect([readFileSync(at('one')), readFileSync(at('two'))]).toEqual([BYTES, BYTES]);
  });

  test('where only text fits there is base64, and a word about it', async () => {
    const told = expect.stringContaining('the binary STORE in base64');
    expect(await agent.ok(`run ${PROD} -- printenv STORE`)).toMatchObject({
      stdout: `${BASE64}\n`,
      stderr: told,
    });
    for (const result of [await agent.ok(`export ${PROD}`), await alice.ok(`secrets pull ${PROD}`)])
      expect(result).toMatchObject({ stdout: `STORE=${BASE64}\nPORT=80\n`, stderr: told });
    expect((await agent.ok(`export ${PROD} --format k8s`)).stdout).toContain(
      `STORE: "${BASE64}"\n  PORT: "ODA="`,
    );
  });

  test('get gives a pipe the bytes, and a terminal none of them', async () => {
    const get = `${binary('sealpost')} secrets get STORE ${PROD}`;
    const { screen } = await inTerminal(`${get} > got; ${get}`, { env: alice.env, cwd: team.folder }).ended;
    expect(readFileSync(at('got'))).toEqual(BYTES);
    expect(screen).toContain('(binary, 260 bytes)');
    expect(await alice.json(`secrets get STORE ${PROD}`)).toMatchObject({ value: BASE64, binary: true });
    expect((await alice.ok(`secrets diff ${PROD} --to-version 1 --show-values`)).stdout).toBe(
      '+ STORE  (binary, 260 bytes)\n',
    );
  });

  test('--mask hides the bytes and their base64', async () => {
    const script = 'cat "$STORE_FILE"; echo; base64 -w0 "$STORE_FILE"';
    const { stdout } = await agent.ok([
      'run',
      ...PROD.split(' '),
      '--mask',
      '--file',
      'STORE',
      '--',
      'sh',
      '-c',
      script,
    ]);
    expect(stdout).toBe('***\n***');
  });

  test('an edit neither shows nor moves it', async () => {
    const { stdout } = await alice.ok(`secrets edit ${PROD}`, { env: { EDITOR: `cp -t ${team.folder}` } });
    expect([stdout, readFileSync(at('api.prod.env'), 'utf8')]).toEqual([
      expect.stringContaining('unchanged'),
      'PORT=80\n',
    ]);
  });

  test('an agent still delivers the bytes after each kind of write by release 0.1.0, or says why not', async () => {
    const old = (draft) => as((session) => writeAsOldRelease(session, 'api/prod', draft));
    const first = await as((session) => storedContent(session, 'api/prod'));
    await old({ variables: [{ name: 'STORE', value: BASE64 }] });
    expect(await delivered(agent)).toEqual({ bytes: BYTES, stderr: '' });

    await as((session) => setValue(session, 'api/prod', 'STORE', OTHER));
    await old(first);
    expect(await delivered(agent)).toEqual({ bytes: BYTES, stderr: expect.stringContaining('brought back') });
    expect(await delivered(alice)).toEqual({ bytes: BYTES, stderr: '' });

    await old({ ...first, variables: [{ name: 'STORE', value: 'dGV4dA==' }] });
    for (const who of [agent, alice])
      expect(await delivered(who)).toEqual({
        bytes: Buffer.from('dGV4dA=='),
        stderr: expect.stringContaining('STORE was binary'),
      });
    await as((session) => setValue(session, 'api/prod', 'STORE', 'dGV4dA=='));
    expect((await delivered(agent)).stderr).toBe('');
  });
});

describe('facts', () => {
  const fileOf = (values, footer?) => ({
    variables: Object.entries(values).map(([name, value]) => ({ name, value })),
    footer,
  });
  const opened = async (session, set) => (await openVersion(session, await session.catchUp(), set)).content;
  const factsOf = async (session, set) =>
    Object.fromEntries((await opened(session, set)).variables.map(({ name, facts }) => [name, facts]));
  const state = (session, set, facts) =>
    publishChange(session, set, (current) => ({
      ...current,
      variables: current.variables.map((variable) => ({ ...variable, facts })),
    }));

  test('binary outlasts a push, comes back with a rollback, and ends with its value', () =>
    as(async (session) => {
      await setValue(session, 'life/a', 'K', BYTES);
      await push(session, 'life/a', fileOf({ K: BASE64, B: '1' }, '# end\n'));
      expect(await factsOf(session, 'life/a')).toEqual({ K: { binary: true } });
      expect(await opened(session, 'life/a')).toMatchObject({ footer: '# end\n' });
      await expect(
        push(session, 'life/a', fileOf({ K: OTHER.toString('base64') }), { force: true }),
      ).rejects.toMatchObject({ code: 'binary_value' });
      const review = vi.fn();
      await push(session, 'life/a', fileOf({ K: 'plain text' }), { merge: true, review });
      expect(review).toHaveBeenCalledWith(['this replaces the binary value of K with text']);
      expect(await factsOf(session, 'life/a')).toEqual({});
      await rollBack(session, 'life/a', 1);
      expect(await factsOf(session, 'life/a')).toEqual({ K: { binary: true } });
      expect(await setValue(session, 'life/a', 'K', BASE64)).toMatchObject({ isNew: true, changed: ['K'] });
      expect(await factsOf(session, 'life/a')).toEqual({});
    }));

  test('those of a later release outlast new values, rollbacks, release 0.1.0 and a prune', () =>
    as(async (session) => {
      const facts = { later: { until: 5 } };
      await setValue(session, 'life/b', 'K', 'one');
      await state(session, 'life/b', facts);
      for (const write of [
        () => setValue(session, 'life/b', 'K', 'two'),
        () => push(session, 'life/b', fileOf({ K: 'three' })),
        () => rollBack(session, 'life/b', 1),
        () => writeAsOldRelease(session, 'life/b', fileOf({ K: 'four' })),
        () => writeAsOldRelease(session, 'life/b', fileOf({ K: 'five' })),
        () => prune(session, 'life/b', 6),
      ]) {
        await write();
        expect(await factsOf(session, 'life/b')).toEqual({ K: facts });
      }
    }));

  test('those that have ended do not come back with their line', () =>
    as(async (session) => {
      await setValue(session, 'life/c', 'K', 'one');
      await state(session, 'life/c', { later: 1 });
      await state(session, 'life/c', {});
      await writeAsOldRelease(session, 'life/c', await storedContent(session, 'life/c', 2));
      expect(await factsOf(session, 'life/c')).toEqual({});
    }));

  test('a line in a file states nothing, and is neither kept nor shown', () =>
    as(async (session) => {
      await setValue(session, 'life/d', 'K', BYTES);
      const { footer: line } = await storedContent(session, 'life/d');
      await unsetValues(session, 'life/d', ['K']);
      const file = { variables: [{ name: 'K', value: BASE64, above: `# mine\n${line}` }], footer: line };
      await setValue(session, 'life/e', 'K', 'one');
      for (const write of [
        () => push(session, 'life/d', file).then(() => 'life/d'),
        () => writeAsOldRelease(session, 'life/e', file).then(() => 'life/e'),
      ]) {
        const { variables, footer } = await opened(session, await write());
        expect([variables[0].above, variables[0].facts, footer]).toEqual(['# mine\n', undefined, undefined]);
      }
    }));

  test('a set without any is stored as ever, and opens in one request', () =>
    as(async (session) => {
      await setValue(session, 'life/f', 'K', 'one');
      expect(await storedContent(session, 'life/f')).toEqual({
        variables: [{ name: 'K', value: 'one', changedAt: expect.closeTo(Date.now(), -7) }],
      });
      await writeAsOldRelease(session, 'life/f', fileOf({ K: 'two' }));
      const [view, call] = [await session.catchUp(), vi.spyOn(session, 'call')];
      await openVersion(session, view, 'life/f');
      expect(call).toHaveBeenCalledTimes(1);
    }));
});
