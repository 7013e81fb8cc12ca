import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodeUnverifiedEntry } from '@sealpost/trust';
import { onTestFinished } from 'vitest';
import { ADMIN, World } from '../../trust/test/world.ts';
import { Home, MemberSession, openVersion } from '../src/index.ts';
import { RefusedError } from '../src/transport/errors.ts';

export const SET = 'api/prod';

export const documentOf = (values) => ({
  variables: Object.entries(values).map(([name, value]) => ({ name, value })),
});

/** Two admins' real sessions, on a stand-in server that keeps what it is sent. The end-to-end tests use the real one. */
export function teamInMemory() {
  const world = new World();
  const bob = world.member('bob', ADMIN);
  const folder = mkdtempSync(join(tmpdir(), 'sealpost-client-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const server = { ciphertexts: new Map(), wraps: new Map(), calls: [], beforeAppend: undefined };
  const answers = {
    '/v1/chains': () => ({ chains: world.served(), release: '' }),
    '/v1/restore': () => ({ pending: true, held: [{ set: SET, version: world.set().versionNumber }] }),
    '/v1/sets': () => ({ sets: [] }),
    async '/v1/entries'({ entries, versions, wraps }) {
      await server.beforeAppend?.();
      for (const entry of entries.map(decodeUnverifiedEntry)) {
        if (entry.body.previous !== world.set().head.hash) throw new RefusedError('stale_head', 'too late');
        world.set().append(entry);
      }
      for (const { version, ciphertext } of versions) server.ciphertexts.set(version, ciphertext);
      for (const { version, recipient, wrap } of wraps) server.wraps.set(`${version} ${recipient}`, wrap);
      return {};
    },
    '/v1/versions/read': ({ version, keyVersions }, self) => ({
      ciphertext: server.ciphertexts.get(version),
      wraps: keyVersions
        .map((one) => ({ version: one, wrap: server.wraps.get(`${one} ${self}`) }))
        .filter(({ wrap }) => wrap),
    }),
    '/v1/wraps/read': (_, self) => ({
      sets: [{ set: SET, wrap: server.wraps.get(`${world.set().versionNumber} ${self}`) }],
    }),
    // Two at a time, as when versions are large.
    '/v1/ciphertexts/read': ({ versions }) => ({
      ciphertexts: versions.slice(0, 2).map(({ version }) => server.ciphertexts.get(version) ?? null),
    }),
  };
  const sessionOf = (identity) => {
    const home = new Home(join(folder, identity.id));
    home.prepare();
    const session = new MemberSession(home, identity, {
      ...world.pinned,
      server: { url: 'http://localhost', pin: null },
    });
    session.client.call = async ({ path, body }) => (
      server.calls.push(path),
      answers[path](body, identity.id)
    );
    return session;
  };
  return { world, server, folder, alice: sessionOf(world.alice), bob: sessionOf(bob) };
}

export async function valuesIn(session, version?) {
  const { content } = await openVersion(session, await session.catchUp([SET]), SET, version);
  return Object.fromEntries(content.variables.map(({ name, value }) => [name, value]));
}
