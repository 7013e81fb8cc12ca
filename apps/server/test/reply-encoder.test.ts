import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ReplyEncoder } from '../src/delivery/reply-encoder.ts';

test('a reply has the bytes that JSON.stringify gives, the first time and from what was kept', () => {
  const encoder = new ReplyEncoder();
  const text = fc.string({ unit: 'binary', minLength: 1 });
  const long = text.map((unit) => `"\\\n\ud800${unit.repeat(1024)}`);
  const field = fc.oneof(fc.jsonValue(), long, fc.constant(undefined));
  const reply = fc.dictionary(text, fc.oneof(field, fc.array(fc.oneof(field, fc.dictionary(text, field)))));
  fc.assert(
    fc.property(reply, (value) => {
      const wanted = JSON.stringify(value);
      expect([encoder.encode(value).toString(), encoder.encode(value).toString()]).toEqual([wanted, wanted]);
    }),
    { seed: 1, numRuns: 25 },
  );
});
