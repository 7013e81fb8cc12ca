const PIECES = [
  '"',
  "'",
  '`',
  '\\',
  '#',
  '=',
  '\n',
  '\r',
  ' ',
  '\0',
  '$',
  '${',
  '}',
  '{',
  '[',
  ':',
  ',',
  '&',
  '*',
  '!',
  '- ',
  '\\u',
  'null',
  '-1',
  '1e999',
  '\ufeff',
  '\u2028',
  '\u00a0',
  'export ',
  '__proto__',
  '\xff',
].map((piece) => Buffer.from(piece, piece === '\xff' ? 'latin1' : 'utf8'));

/** Each call gives a sample with a few changes. The same seed gives the same inputs. */
export function mutator(seed: number, samples: readonly Buffer[]): () => Buffer {
  let state = seed || 1;
  const below = (bound: number): number => {
    state = (state * 48_271) % 2_147_483_647;
    return state % Math.max(1, bound);
  };
  const pick = (items: readonly Buffer[]): Buffer => items[below(items.length)] ?? Buffer.alloc(0);
  const slice = (bytes: Buffer): Buffer => bytes.subarray(below(bytes.length)).subarray(0, 1 + below(40));
  const insertions = [
    () => Buffer.alloc(0),
    () => Buffer.of(below(256)),
    () => pick(PIECES),
    () => pick(PIECES),
    () => slice(pick(samples)),
    // Long runs are what finds a pattern that backtracks.
    () =>
      Buffer.concat(
        Array<Buffer>(below(200) === 0 ? 50_000 : 3).fill(
          Buffer.concat([pick(PIECES), slice(pick(samples)).subarray(0, below(3))]),
        ),
      ),
  ];
  return () => {
    let input = pick(samples);
    for (let changes = 1 + below(4); changes > 0; changes--) {
      const at = below(input.length + 1);
      const cut = [0, 0, 1, below(20), below(30) === 0 ? input.length : 1][below(5)] ?? 0;
      input = Buffer.concat([
        input.subarray(0, at),
        insertions[below(insertions.length)]?.() ?? Buffer.alloc(0),
        input.subarray(at + cut),
      ]);
    }
    return input;
  };
}
