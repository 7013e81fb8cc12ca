import { once } from 'node:events';
import { request } from 'node:http';
import { createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { createSecureContext } from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import { checkAddresses, isPublicAddress, parseDestination } from '../src/proxy/addresses.ts';
import { Keyring } from '../src/keys/keyring.ts';
import { placeholderFor } from '../src/keys/placeholders.ts';
import { BlindProxy } from '../src/proxy/proxy.ts';

// A test has no public host to reach, so its own server on loopback stands in for one.
vi.mock('../src/proxy/addresses.ts', async (original) => ({
  ...(await original()),
  checkedLookup: async () => (_, __, answer) => answer(null, [{ address: '127.0.0.1', family: 4 }]),
}));

const LOCAL =
  '0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.1 169.254.10.10 172.31.255.255 192.168.0.1 224.0.0.1 255.255.255.255 :: ::1 ::ffff:10.0.0.1 64:ff9b::a00:1 2002:a00:1:: fd00::1 fe80::1 ff02::1 nonsense';

test('private, link-local and wrapped addresses are not public', () => {
  expect(LOCAL.split(' ').filter(isPublicAddress)).toEqual([]);
  expect(['203.0.113.9', '172.32.0.1', '100.128.0.1', '2001:db8::1'].every(isPublicAddress)).toBe(true);
});

test('one private address among many refuses a host, unless a binding names it', () => {
  const destination = { host: 'db.example', port: 443 };
  expect(() => checkAddresses(destination, ['203.0.113.9'], false)).not.toThrow();
  expect(() => checkAddresses(destination, ['203.0.113.9', '10.0.0.1'], false)).toThrow('private');
  expect(() => checkAddresses(destination, ['10.0.0.1'], true)).not.toThrow();
});

test('a target has one spelling', () => {
  expect(['API.Example.com.:443', '[::1]:80', '0x7f.1'].map((target) => parseDestination(target, 8))).toEqual(
    [
      { host: 'api.example.com', port: 443 },
      { host: '::1', port: 80 },
      { host: '127.0.0.1', port: 8 },
    ],
  );
  for (const target of ['', 'a@b:1', 'a/b', 'a:0', 'a:70000', 'a b'])
    expect(() => parseDestination(target, 443)).toThrow('not a host');
});

test('a placeholder has the shape of its value', () => {
  expect(placeholderFor('ghp_abcdef0123456789abcdef')).toMatch(/^ghp_[0-9a-f]{22}$/);
  expect(placeholderFor('123e4567-e89b-12d3-a456-426614174000')).toMatch(
    /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/,
  );
  expect(placeholderFor('eyJhbGciOiJIUzI1.eyJzdWIiOiIx.c2lnbmF0dXJl')).toMatch(/^eyJ\w{13}\.\w{12}\.\w{12}$/);
  expect(placeholderFor('horse-staple-battery-correct-lamp')).toMatch(/^[a-z]{33}$/);
  expect(placeholderFor('my-cat-tom')).toMatch(/^[a-z]{16}$/);
});

const METHOD_PARAMETERS =
  `.method %2Emethod %20_method +.method %20method _method%00x _METHOD %5Fmethod [method
  _method[] _method%5Bx%5D [_method] a=1;_method a=1&_method ?_method %u005fmethod _HttpMethod $httpMethod %24httpHeaders
  X-HTTP-Method-Override x.http.method _method_override`.split(/\s+/);
const OVERRIDING_HEADERS =
  `x_http_method-override x.http.method.override X-HTTP-Method x-method-override x~method~override
  http-method-override x.original.url`.split(/\s+/);

test('a binding names one host and port, and its methods and paths cannot be talked round', () => {
  const binding = {
    host: 'api.example',
    port: 443,
    header: 'authorization',
    methods: ['GET'],
    paths: ['/v1/*'],
  };
  const keyring = new Keyring([{ name: 'KEY', value: 'real-$&-value', changedAt: 0, bindings: [binding] }]);
  const send = (path, headers = {}, destination = binding) =>
    keyring.inject(destination, {
      method: 'GET',
      path,
      headers: { authorization: keyring.keys[0].placeholder, ...headers },
    }).headers.authorization;
  expect(send('/v1/a?next=/../b')).toBe('real-$&-value');
  for (const elsewhere of [{ port: 8443 }, { host: 'x.api.example' }])
    expect(send('/v1/a', {}, { ...binding, ...elsewhere })).toBe(keyring.keys[0].placeholder);
  for (const path of ['/v2/a', '/v1/%2e%2e/a', '/v1/..;/a', '/v1/a\\..', '/v1/a?_method=DELETE'])
    expect(() => send(path)).toThrow('only for');
  for (const name of ['payment_method', 'method', 'methods[]', 'a[_method]', 'next=_method', '_methodology'])
    expect(send(`/v1/a?${name}=DELETE`), name).toBe('real-$&-value');
  for (const name of METHOD_PARAMETERS) expect(() => send(`/v1/a?${name}=DELETE`), name).toThrow('only for');
  expect(send('/v1/a', { 'access-control-request-method': 'DELETE' })).toBe('real-$&-value');
  for (const name of OVERRIDING_HEADERS)
    expect(() => send('/v1/a', { [name]: 'DELETE' }), name).toThrow('only for');
});

test('a tunnel to an unbound host carries its bytes untouched', async () => {
  const far = createServer({ allowHalfOpen: true }, async (socket) => {
    let got = '';
    socket.on('data', (bytes) => (got += bytes)).on('end', () => socket.end(`got ${got}`));
  });
  await once(far.listen(0, '127.0.0.1'), 'listening');
  const proxy = new BlindProxy(new Keyring([]), {
    context: createSecureContext(),
    strict: false,
    log: () => undefined,
  });
  onTestFinished(() => [proxy, far].forEach((server) => server.close()));
  const { port, username, password } = new URL(await proxy.listen());
  const headers = { 'proxy-authorization': `Basic ${btoa(`${username}:${password}`)}` };
  const [, socket] = await once(
    request({
      host: '127.0.0.1',
      port,
      method: 'CONNECT',
      path: `localhost:${far.address().port}`,
      headers,
    }).end(),
    'connect',
  );
  expect(await text(socket.end('any protocol'))).toBe('got any protocol');
});
