import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Home, MemberSession, openVersion } from '@sealpost/client';
import { decodeJoinToken, decodeSetupToken } from '@sealpost/crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createDatabase } from './support/postgres.ts';
import { actor, ROOT, scratchFolder } from './support/programs.ts';
import { startServer } from './support/server.ts';
import { printing, PROD } from './support/team.ts';

const RELEASES = join(ROOT, 'e2e', 'releases');

// A failure here is a broken promise: mend the code, or add a migration, and leave the frozen files alone.
test.each(readdirSync(RELEASES))('all that release %s stored still opens', async (release) => {
  const [scratch, database] = [scratchFolder(), await createDatabase()];
  const at = (name) => join(scratch.path, name);
  cpSync(join(RELEASES, release), scratch.path, { recursive: true });
  // Git keeps no private modes.
  execFileSync('chmod', ['-R', 'go=', scratch.path]);
  const { passphrase, tokens, decoded, versions } = JSON.parse(readFileSync(at('facts.json'), 'utf8'));
  expect([
    decodeSetupToken(tokens.setup),
    decodeJoinToken('spi_', tokens.invite),
    decodeJoinToken('spm_', tokens.enrolment),
  ]).toMatchObject(decoded);

  await actor('sealpost-server', { DATABASE_URL: database.url }).ok(`restore --from ${at('team.backup')}`);
  const server = await startServer({ args: ['--tls', 'self'], env: { DATABASE_URL: database.url } });
  onTestFinished(async () => {
    vi.unstubAllEnvs();
    await server.stop();
    await database.drop();
    scratch.remove();
  });
  const env = { SEALPOST_SERVER: server.url, SEALPOST_PASSPHRASE: passphrase };
  const person = (name) => actor('sealpost', { ...env, SEALPOST_HOME: at(name) });
  const [alice, bob] = [person('alice'), person('bob')];
  const enrolled = actor('sealpost-agent', { ...env, SEALPOST_AGENT_HOME: at('web-1') });
  const portable = actor('sealpost-agent', { ...env, SEALPOST_MACHINE_KEY: tokens.portable });

  for (const command of ['verify', 'audit verify']) await alice.ok(command);
  for (const [index, text] of versions.entries())
    expect((await bob.ok(`secrets pull ${PROD} --version ${index + 1}`)).stdout).toBe(text);
  for (const file of ['recovery.key', 'identity.key']) {
    const returning = person(`from-${file}`);
    await returning.ok(`login --key-file ${at(file)}`);
    expect((await returning.ok(`secrets get DB_PASS ${PROD}`)).stdout).toBe('otter93');
  }
  vi.stubEnv('SEALPOST_SERVER', server.url);
  const session = await MemberSession.open(new Home(alice.home), () => passphrase);
  const { content } = await openVersion(session, await session.catchUp(), 'api/prod').finally(() =>
    session.close(),
  );
  expect(content.variables[1].bindings).toEqual([
    { host: 'api.example.com', port: 443, header: 'authorization', methods: ['GET'], paths: ['/v1/*'] },
  ]);

  // The offline copy is tried on a twin of the home, once the server is gone.
  cpSync(at('web-1'), at('offline'), { recursive: true });
  await alice.ok('admin accept-restore --yes');
  expect((await portable.ok(printing('NOTE'))).stdout).toBe('grüße\n🌱\n');
  await alice.ok(`secrets set DB_PASS --stdin ${PROD}`, { input: 'today' });
  for (const machine of [enrolled, portable])
    expect((await machine.ok(printing('DB_PASS'))).stdout).toBe('today\n');
  await server.stop();
  const offline = await enrolled.ok(printing('DB_PASS', `${PROD} --timeout 0 --offline 5000w`), {
    env: { SEALPOST_AGENT_HOME: at('offline') },
  });
  expect(offline.stdout).toBe('otter93\n');
});
