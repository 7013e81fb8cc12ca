import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { textsToHide } from '../src/scrubbing/hidden-texts.ts';
import { Scrubber, Targets } from '../src/scrubbing/scrubber.ts';

const hiding = (...texts) => new Targets(texts.map((hidden) => [hidden, '*']));

test('however the stream is cut, the output is the same and holds no hidden text', async () => {
  const word = fc.string({ unit: fc.constantFrom('a', 'b', 'é'), minLength: 2, maxLength: 5 });
  const input = fc.string({ unit: fc.constantFrom('a', 'b', 'é', '\n'), maxLength: 30 });
  const property = fc.asyncProperty(
    fc.array(word, { maxLength: 3 }),
    input,
    fc.integer({ min: 1, max: 4 }),
    fc.boolean(),
    async (hidden, whole, size, evenly) => {
      const bytes = Buffer.from(whole);
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
        bytes.subarray(index * size, (index + 1) * size),
      );
      const output = await text(Readable.from(chunks).pipe(new Scrubber(hiding(...hidden), { evenly })));
      expect(output).toBe(String(Scrubber.whole(hiding(...hidden), bytes)));
      expect(hidden.filter((item) => output.includes(item))).toEqual([]);
      if (!hidden.some((item) => whole.includes(item))) expect(output).toBe(whole);
    },
  );
  await fc.assert(property, { seed: 4, numRuns: 1000 });
});

test('overlapping texts leave no end showing, and other output is not held back', () => {
  expect(String(Scrubber.whole(hiding('otter', 'terrier'), Buffer.from('an otterrier!')))).toBe('an *!');
  const scrubber = new Scrubber(hiding('otter'));
  scrubber.write('ready> ot');
  expect(String(scrubber.read())).toBe('ready> ');
});

test('held back evenly, a right guess at how a text starts looks like a wrong one', () => {
  const passedOn = (chunk) => {
    const scrubber = new Scrubber(hiding('otter'), { evenly: true });
    scrubber.write(chunk);
    return String(scrubber.read());
  };
  expect(['guessing ot', 'guessing ox', 'a line ot\n'].map(passedOn)).toEqual([
    'guessi',
    'guessi',
    'a line ot\n',
  ]);
});

test('a value is hidden line by line and encoded, unless it is too short or ordinary', () => {
  expect(textsToHide('top line\nb@ttom')).toEqual(
    expect.arrayContaining(['top line', 'b@ttom', 'top line\\nb@ttom', 'top%20line%0Ab%40ttom']),
  );
  expect(['on', 'true', ''].flatMap(textsToHide)).toEqual([]);
});

test.each([
  ['abc/def+ghi=', 'abc/def%2Bghi%3D'],
  ['p@ss/w0rd x', 'p%40ss%2Fw0rd+x'],
  ['pässwörd', 'p\\u00e4ssw\\u00f6rd'],
  ...['', 'u:', 'bob:'].map((user) => ['hunter2hunter2', btoa(`${user}hunter2hunter2\n`)]),
])('%s is found as %s', (value, output) => {
  expect(String(Scrubber.whole(hiding(...textsToHide(value)), Buffer.from(output)))).toMatch(
    /^.{0,6}\*.{0,4}$/,
  );
});
