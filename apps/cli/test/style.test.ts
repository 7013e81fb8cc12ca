import { expect, test } from 'vitest';
import { count } from '../src/terminal/style.ts';

test.each([0, 2, 999, 1000, 12_345, 100_000, 1_234_567, -1000, 1234.125])(
  '%d is counted as in English',
  (number) => {
    expect(count(number, 'row')).toBe(`${number.toLocaleString('en')} rows`);
  },
);
