import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { ReplyReader, unpacked } from '../src/transport/reply-reader.ts';

function read(text, size) {
  const [reader, bytes] = [new ReplyReader(), Buffer.from(text)];
  for (let at = 0; at < bytes.length; at += size) {
    const reply = reader.push(bytes.subarray(at, at + size));
    if (reply) return reply;
  }
  return reader.end();
}

test.each([
  ['HTTP/1.1 200 OK\r\nContent-Length: 7\r\nSealpost-Nonce: n\r\n\r\ngrüße', true],
  [
    'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nsealpost-nonce:n\r\nTransfer-Encoding: chunked\r\n\r\n2;x\r\ngr\r\n5\r\nüße\r\n0\r\nA: b\r\n\r\n',
    true,
  ],
  ['HTTP/1.1 200 OK\r\nSealpost-Nonce: n\r\nConnection: close\r\nContent-Length: 7\r\n\r\ngrüße', false],
  ['HTTP/1.0 200 OK\r\nSealpost-Nonce: n\r\n\r\ngrüße', false],
])('%j reads the same however it is cut', (text, reusable) => {
  for (const size of [1, 2, 7, 1000]) {
    const reply = read(text, size);
    expect([reply.status, reply.headers.get('sealpost-nonce'), reply.body, reply.reusable]).toEqual([
      200,
      'n',
      'grüße',
      reusable,
    ]);
  }
});

test.each([
  'SSH-2.0-OpenSSH\r\n\r\n',
  'HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nshort',
  'HTTP/1.1 200 OK\r\nContent-Length: -1\r\n\r\n',
  'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\ngr\r\n',
  'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n',
])('%j is no reply', (text) =>
  expect(() => read(text, 5)).toThrow(expect.objectContaining({ code: expect.any(String) })),
);

test('a head that never ends is given up on', () => {
  expect(() => new ReplyReader().push(Buffer.alloc(70_000, 'x'))).toThrow('does not speak HTTP');
});

test('gzip is unpacked only on request, and only if it is whole', () => {
  const replyOf = (bytes) =>
    new ReplyReader().push(
      Buffer.concat([
        Buffer.from(`HTTP/1.1 200 OK\r\ncontent-encoding: gzip\r\ncontent-length: ${bytes.length}\r\n\r\n`),
        bytes,
      ]),
    );
  const whole = gzipSync('{"a":1}');
  expect([replyOf(whole).body, unpacked(replyOf(whole)).body]).toEqual(['', '{"a":1}']);
  expect(unpacked(replyOf(whole.subarray(0, 20))).headers.get('content-encoding')).toBe('gzip');
});
