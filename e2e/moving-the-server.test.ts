import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJoinToken, decodeSetupToken, encodeSetupToken } from '@sealpost/crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { issueCertificate } from './support/certificates.ts';
import { namespacesAvailable, startNamespace } from './support/namespace.ts';
import { createDatabase, query } from './support/postgres.ts';
import { actor, binary, eventually, failure, scratchFolder } from './support/programs.ts';
import { startServer } from './support/server.ts';
import { plantKeys, printing, PROD } from './support/team.ts';
import { inTerminal } from './support/terminal.ts';

const [FIRST, SECOND] = ['192.0.2.7', '192.0.2.8'];
const LOOPBACK = 'http://127.0.0.1:8420';
const APP = 'echo "$V"; exec sleep 1000';

// The stories follow one another: one team, and one watcher that lives through them all.
describe.skipIf(!namespacesAvailable && !process.env.CI)('a team that moves', () => {
  let scratch, space, database, spare, server, alice, web, watcher, pin, portable, firstNotice;
  let version = 0;
  const servers = [];
  const at = (name) => join(scratch.path, name);
  const stored = (who) => JSON.parse(readFileSync(join(who.home, 'identity.json'), 'utf8')).anchor.server;
  const posted = async () =>
    (await query(database.url, `SELECT value FROM settings WHERE name = 'move_notice'`))[0].value;

  function inside(program, env) {
    const someone = actor(program, env);
    const placed = (run) => (line, options?) => run(line, { node: space.node, ...options });
    const { start, ok, json, home } = someone;
    return Object.assign(placed(someone), {
      start: placed(start),
      ok: placed(ok),
      json: placed(json),
      home,
      env,
    });
  }
  const person = (name) =>
    inside('sealpost', { SEALPOST_HOME: at(name), SEALPOST_PASSPHRASE: 'a long passphrase' });
  const agent = (name) => inside('sealpost-agent', { SEALPOST_AGENT_HOME: at(name) });
  const operator = (place = database) => inside('sealpost-server', { DATABASE_URL: place.inside });

  async function serve(flags, place = database) {
    const started = await startServer({
      args: flags.split(' '),
      env: { DATABASE_URL: place.inside },
      node: space.node,
    });
    servers.push(started);
    return { ...started, pin: /"pin":"(\w+)"/.exec(started.output.stderr)?.[1] };
  }

  async function restart(flags) {
    await server.stop();
    server = await serve(flags);
  }

  const push = () => alice.ok(`secrets push ${PROD} --file -`, { input: `V=value-${++version}\n` });
  const seen = () => eventually(() => expect(watcher.output.stdout).toContain(`value-${version}\n`));
  const delivers = () => push().then(seen);
  const heard = () => eventually(() => expect(stored(web).next).toBeDefined());

  async function enrolled(name, options?) {
    const { token } = await alice.json(`machine create --name ${name}`);
    const machine = agent(name);
    plantKeys(machine, token);
    return { machine, token, result: await machine(['enroll', token], options) };
  }

  beforeAll(async () => {
    scratch = scratchFolder();
    space = await startNamespace(scratch.path, [FIRST, SECOND]);
    [database, spare] = await Promise.all([createDatabase(), createDatabase()]);
    for (const place of [database, spare]) place.inside = await space.reach(place);
    server = await serve('--port 8420');
    alice = person('alice');
  });

  afterAll(async () => {
    watcher?.child.kill();
    await Promise.all([watcher?.ended, ...servers.map(({ stop }) => stop())]);
    await Promise.all([database.drop(), spare.drop()]);
    space.stop();
    scratch.remove();
  });

  test('init stores the address that worked, and a token for loopback warns', async () => {
    const token = encodeSetupToken({
      ...decodeSetupToken(server.setupToken),
      server: { url: 'http://127.0.0.1:1', pin: null },
    });
    plantKeys(alice, token);
    await alice.ok(`init --token ${token} --name alice`, { env: { SEALPOST_SERVER: `${LOOPBACK}/` } });
    expect(stored(alice).url).toBe(LOOPBACK);
    await push();
    const created = await alice.ok('machine create --name web --json');
    expect(created.stderr).toContain('a loopback address');
    web = agent('web');
    plantKeys(web, JSON.parse(created.stdout).token);
    await web.ok(['enroll', JSON.parse(created.stdout).token], {
      env: { SEALPOST_SERVER: 'http://localhost:8420' },
    });
    expect(stored(web).url).toBe('http://localhost:8420');
    await Promise.all([
      alice.ok(`grant --machine web ${PROD}`),
      alice.ok(`identity export --out ${at('alice.key')}`),
    ]);
    watcher = web.start([
      'run',
      '--watch',
      '--poll',
      '200ms',
      '--offline',
      '1h',
      ...PROD.split(' '),
      '--',
      'sh',
      '-c',
      APP,
    ]);
    await seen();
  });

  test('from plain loopback to TLS on another address', async () => {
    const url = `https://${FIRST}:8420`;
    await restart(`--host ${FIRST} --port 8420`);
    ({ pin } = server);
    const [before, memory] = [stored(web), readFileSync(join(web.home, 'chains.json'), 'utf8')];
    const unasked = await alice(`relocate ${url}`);
    expect(unasked).toMatchObject(failure('confirmation_needed'));
    expect(unasked.stderr).toContain(pin);
    for (const [line, refusal] of [
      [url, failure('confirmation_needed')],
      [`${url} --pin ${'a'.repeat(64)}`, failure('wrong_tls_key')],
      [`${url} --pin abc`, failure('usage', 2)],
      [`http://${FIRST}:8420 --yes`, failure('plain_http')],
      [`https://${SECOND}:8420 --pin ${pin}`, failure('unreachable')],
    ])
      expect(await web(`relocate ${line}`), line).toMatchObject(refusal);
    expect(stored(web)).toEqual(before);

    expect(await alice.json(`relocate ${url}/ --yes`)).toMatchObject({ server: url, pin });
    const terminal = inTerminal(`${space.node} ${binary('sealpost-agent')} relocate ${url}`, {
      env: web.env,
      cwd: scratch.path,
    });
    await terminal.answer('Go ahead?', 'y\r');
    expect(await terminal.ended).toMatchObject({ status: 0, screen: expect.stringContaining(pin) });
    expect(readFileSync(join(web.home, 'chains.json'), 'utf8')).toBe(memory);
    await delivers();
  });

  test('to another port, announced before the restart', async () => {
    const url = `https://${FIRST}:9000`;
    expect(await alice.json(`admin announce-move ${url} --pin ${pin}`)).toMatchObject({ state: 'waiting' });
    firstNotice = await posted();
    await heard();
    expect((await web.ok(printing('V'))).stderr).toContain('not ready');
    await restart(`--host ${FIRST} --port 9000`);
    await delivers();
    const created = await alice.ok('machine create --name later --json');
    expect(decodeJoinToken('spm_', JSON.parse(created.stdout).token).server).toEqual({ url, pin });
    expect(created.stderr).toBe('');
  });

  test("from a pin to a real certificate, whose authority is remembered or in the system's store", async () => {
    const url = 'https://localhost:9000';
    const authority = issueCertificate(scratch.path, 'authority');
    const { cert, key } = issueCertificate(scratch.path, 'server', 'authority');
    await restart(`--host 0.0.0.0 --port 9000 --tls-cert ${cert} --tls-key ${key}`);
    expect((await web.ok(['run', '--offline', '1h', ...printing('V').slice(1)])).stderr).toContain(
      'offline copy',
    );
    expect(await web(`relocate ${url} --yes`)).toMatchObject(failure('unreachable'));

    const saved = `\ufeff${readFileSync(authority.key, 'utf8')}${readFileSync(authority.cert, 'utf8')}`;
    writeFileSync(at('ca.pem'), saved.replaceAll('\n', '\r\n'), 'utf16le');
    const env = { SEALPOST_CA_FILE: at('ca.pem') };
    await Promise.all([alice, web].map((who) => who.ok(`relocate ${url} --yes`, { env })));
    expect(stored(web)).toMatchObject({ url, pin: null, ca: readFileSync(authority.cert, 'utf8') });
    await delivers();

    const { machine, token, result } = await enrolled('by-system');
    expect(result).toMatchObject(failure('unreachable'));
    expect(result.stderr.trimEnd().split('\n')).toHaveLength(2);
    copyFileSync(authority.cert, join(space.systemStore, 'ca-certificates.crt'));
    await machine.ok(['enroll', token]);
    rmSync(join(space.systemStore, 'ca-certificates.crt'));
  });

  test('back to a pin at the first address, where the old notice sends nobody on again', async () => {
    const url = `https://${FIRST}:8420`;
    await alice.ok(`admin announce-move ${url} --pin ${pin}`);
    await heard();
    await query(database.url, `UPDATE settings SET value = $1 WHERE name = 'move_notice'`, [firstNotice]);
    await restart(`--host ${FIRST} --port 8420`);
    await delivers();
    expect((await web.ok(printing('V'))).stderr).toBe('');
    for (const who of [alice, web])
      expect([stored(who).url, stored(who).next, stored(who).ca]).toEqual([url, undefined, undefined]);
  });

  test('to a new key after a backup was stolen', async () => {
    const url = `https://${FIRST}:8420`;
    await operator().ok(`backup --out ${at('stolen')}`);
    expect(await operator(spare)('renew-tls-key')).toMatchObject(failure('no_team'));
    const renewed = (await operator().json('renew-tls-key')).pin;
    expect(renewed).not.toBe(pin);
    await alice.ok(`admin announce-move ${url} --pin ${renewed}`);
    await Promise.all([heard(), operator(spare).ok(`restore --from ${at('stolen')}`)]);
    await restart(`--host ${FIRST} --port 8420`);
    pin = renewed;
    expect(server.pin).toBe(pin);
    await delivers();

    const laptop = person('laptop');
    expect(
      await laptop(`login --key-file ${at('alice.key')}`, { env: { SEALPOST_SERVER: url } }),
    ).toMatchObject(failure('unreachable'));
    await laptop.ok(`login --key-file ${at('alice.key')} --server ${url} --pin ${pin}`);
    expect(stored(laptop)).toMatchObject({ url, pin });
  });

  test('to another host, from a backup: the fleet waits for the restore, and follows while both run', async () => {
    const url = `https://${SECOND}:8420`;
    portable = (await alice.json('machine create --name ci --portable --grant API/prod')).token;
    const copy = await serve(`--host ${SECOND} --port 8420`, spare);
    expect(await web('status', { env: { SEALPOST_SERVER: url } })).toMatchObject({
      stderr: expect.stringContaining('wrong_tls_key'),
    });

    expect(await alice.json(`relocate ${url} --pin ${copy.pin}`)).toMatchObject({ restorePending: true });
    expect(await alice.json(`admin announce-move ${url}`)).toMatchObject({
      previousServer: `https://${FIRST}:8420`,
      pin: copy.pin,
    });
    await eventually(() => expect(watcher.output.stderr).toContain('its restore awaits an admin'));
    expect(stored(web).url).toBe(`https://${FIRST}:8420`);
    await alice.ok('admin accept-restore --yes');
    await alice.ok(`secrets push ${PROD} --file - --force`, { input: `V=value-${++version}\n` });
    await seen();
    expect(stored(web)).toMatchObject({ url, pin: copy.pin });

    const ci = inside('sealpost-agent', { SEALPOST_MACHINE_KEY: portable });
    expect(await ci.ok(printing('V'))).toMatchObject({
      stdout: `value-${version}\n`,
      stderr: expect.stringContaining('replace it'),
    });
    expect(await ci(`relocate ${url} --yes`)).toMatchObject(failure('usage', 2));
    expect(watcher.child.exitCode).toBeNull();
  });
});
