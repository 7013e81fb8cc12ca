import { expect, test } from 'vitest';
import { listenFailure } from '../src/platform/http/listen-failure.ts';

test.for([
  ['EACCES', /below 1024/],
  ['EADDRINUSE', /stop what uses that port/],
  ['EADDRNOTAVAIL', /own addresses/],
])('the hint for %s fits its cause', ([code, hint]) => {
  expect(listenFailure({ host: '127.0.0.1', port: 443 }, { code }).hint).toMatch(hint);
});
