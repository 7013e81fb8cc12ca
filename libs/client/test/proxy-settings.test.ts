import fc from 'fast-check';
import { expect, test } from 'vitest';
import { proxyFor } from '../src/transport/proxy/settings.ts';

const SERVER = 'https://secrets.corp.example:8420';
const PROXY = 'http://proxy.example:3128';
const chosen = (env, url = SERVER) => proxyFor(new URL(url), env)?.url.origin;
const loginOf = (proxy) => Buffer.from(proxy.headers['proxy-authorization'].slice(6), 'base64').toString();

test('each scheme has its variable, lower case first, and an empty one is unset', () => {
  expect([
    chosen({ HTTPS_PROXY: PROXY }),
    chosen({ HTTPS_PROXY: 'http://other.example', https_proxy: PROXY }),
    chosen({ HTTPS_PROXY: PROXY, https_proxy: '' }),
    chosen({ HTTP_PROXY: PROXY }, 'http://secrets.example'),
    chosen({ HTTPS_PROXY: 'proxy.example:3128' }),
    chosen({ HTTPS_PROXY: ` "${PROXY}/"\r` }),
  ]).toEqual(Array(6).fill(PROXY));
  expect([chosen({ HTTP_PROXY: PROXY }), chosen({ HTTPS_PROXY: PROXY }, 'http://a.example')]).toEqual([
    undefined,
    undefined,
  ]);
});

test.each([
  [
    SERVER,
    [
      '*',
      'secrets.corp.example',
      'CORP.example',
      '.corp.example',
      '*.corp.example',
      'a, corp.example:8420 b',
    ],
    ['orp.example', 'corp.example:443', 'x.secrets.corp.example', '.', ','],
  ],
  [
    'https://10.1.2.3',
    ['10.1.2.3', '10.0.0.0/8', '10.1.2.3:443'],
    ['2.3', '10.2.0.0/16', '10.0.0.0/99', '10.0.0.0/', '::/0'],
  ],
  ['https://[fd00::1]', ['fd00:0::1', '[fd00::1]', '[fd00::1]:443', 'fd00::/8'], ['fd00::2', '[fd00::1]:80']],
])('NO_PROXY for %s', (url, exempting, others) => {
  for (const name of ['NO_PROXY', 'no_proxy']) {
    const isProxied = (list) => chosen({ HTTPS_PROXY: PROXY, [name]: list }, url) !== undefined;
    expect([...exempting, ...others].filter(isProxied)).toEqual(others);
  }
});

test('loopback goes only to a proxy on loopback', () => {
  const through = (proxy) => chosen({ HTTP_PROXY: proxy }, 'http://127.0.0.1:8420');
  expect(['http://localhost:3128', PROXY, 'socks5://localhost'].map(through)).toEqual([
    'http://localhost:3128',
    undefined,
    undefined,
  ]);
});

test('a password arrives whole, escaped or not, and is in no name or error', () => {
  const password = fc.string({ unit: fc.constantFrom(...'a1@:/#?\\[ é') }).map((text) => `otter${text}`);
  fc.assert(
    fc.property(password, fc.boolean(), (text, escaped) => {
      const login = `alice:${escaped ? encodeURIComponent(text) : text}`;
      const proxy = proxyFor(new URL(SERVER), { HTTPS_PROXY: `http://${login}@proxy.example:3128` });
      expect([loginOf(proxy), proxy.name]).toEqual([`alice:${text}`, `the proxy ${PROXY} (HTTPS_PROXY)`]);
      for (const bad of [`socks5://${login}@proxy.example`, `http://${login}@proxy.example:port`])
        expect(() => chosen({ HTTPS_PROXY: bad })).toThrow(
          /^HTTPS_PROXY (names a SOCKS|is not the URL of a) proxy$/,
        );
    }),
    { seed: 1 },
  );
});
