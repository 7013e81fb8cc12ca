import { expect, test } from 'vitest';
import { refuseCaseTwins } from '../src/environment/case-twins.ts';

test('names that differ only in case must agree in value', () => {
  refuseCaseTwins(Object.entries({ http_proxy: 'a', HTTP_PROXY: 'a', PORT: 'b' }));
  expect(() => refuseCaseTwins(Object.entries({ Port: 'otter', PORT: 'b' }))).toThrow(
    expect.objectContaining({
      code: 'invalid_variable',
      message: expect.stringMatching(/^Port and PORT (?!.*otter)/),
    }),
  );
});
