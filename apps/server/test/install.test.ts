import { expect, test } from 'vitest';
import { serviceEnvironment } from '../src/install/environment.ts';
import { makePlan } from '../src/install/plan.ts';
import { unitsFor } from '../src/install/units.ts';

const publicUrl = 'https://secrets.example.com';
const unitOf = (given) =>
  unitsFor(makePlan({}, { publicUrl, ...given }, {}), ['/bin/s'])['sealpost-server.service'];

test.for([
  [{ publicUrl }, '0.0.0.0', 443, 'self'],
  [{ publicUrl: 'https://[2001:db8::7]:8420/' }, '::', 8420, 'self'],
  [{ publicUrl: 'http://localhost:9000' }, '127.0.0.1', 9000, undefined],
  [{ publicUrl, port: '8443' }, '0.0.0.0', 8443, 'self'],
  [{ publicUrl, tlsCert: '/c', tlsKey: '/k' }, '0.0.0.0', 443, undefined],
  [{ publicUrl: `${publicUrl}/path`, trustedProxy: '127.0.0.1' }, '127.0.0.1', 8420, undefined],
])('listens where %j leads', ([given, host, port, tls]) => {
  expect(makePlan({}, given, {}).config).toMatchObject({ host, port, tls });
});

test.for([
  {},
  { publicUrl: 'http://secrets.example.com' },
  { publicUrl: `${publicUrl}/path` },
  { publicUrl, port: '0' },
  { publicUrl, keep: '0' },
  { publicUrl, backupDir: '' },
  { publicUrl, backupDir: '/' },
  { publicUrl, backupDir: '/var/lib/sealpost-server/backups' },
  { publicUrl, backupDir: '/b\nUser=root' },
])('refuses %j', (given) => {
  expect(() => makePlan({}, given, {})).toThrow(expect.objectContaining({ code: 'usage' }));
});

test('keeps what was chosen before, but not what followed from it', () => {
  const first = makePlan({}, { publicUrl, backupDir: '/b', tls: 'self' }, {});
  const second = makePlan(first.choices, { publicUrl: `${publicUrl}:9000`, tlsCert: '/c', tlsKey: '/k' }, {});
  expect(second).toMatchObject({ backupDir: '/b', config: { port: 9000, tls: undefined, tlsCert: '/c' } });
});

test('a unit gets only the privilege and the view that its settings need, and paths stay text', () => {
  expect(unitOf({})).toContain('AmbientCapabilities=CAP_NET_BIND_SERVICE\n');
  expect(unitOf({ port: '8420' })).toMatch(/ProtectHome=yes\nPrivateTmp=yes\nCapabilityBoundingSet=\n/);
  const unit = unitOf({ dataDir: '/home/a 100% $B' });
  for (const part of [
    '--data-dir "/home/a 100%% $$B" ',
    'ReadWritePaths="/home/a 100%% $B"\n',
    'ProtectHome=read-only',
  ])
    expect(unit).toContain(part);
});

test('the stored variables count, however the file was saved', () => {
  const own = { DATABASE_URL: 'postgres://a:b#$c@db/d' };
  const { text } = serviceEnvironment(undefined, { ...own, OTHER: 'x' });
  for (const stored of [
    text,
    text.replaceAll('\n', ' \r\n'),
    text.replaceAll("'", '"'),
    text.replaceAll("'", ''),
    text.replaceAll('\n', '\r'),
  ])
    expect(serviceEnvironment(stored, {}).env).toEqual(own);
  expect(() => serviceEnvironment(text, { DATABASE_URL: 'postgres://other' })).toThrow(
    'not what the service has',
  );
  expect(() => serviceEnvironment(`\uFEFF${text}`, {})).toThrow('byte order mark');
  expect(() => serviceEnvironment(`export ${text.split('\n')[1]}`, {})).toThrow(
    /^line 1 of \S+ cannot be read$/,
  );
});
