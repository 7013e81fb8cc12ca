import { expect, test } from 'vitest';
import { parseRunRequest } from '../src/run/run-flags.ts';

const parse = (line) => parseRunRequest('sealpost', line.split(' '));

test(`a missing "--" is named, with PowerShell's spelling, and the app's options are not blamed`, () => {
  expect(parse('--env prod -- node app.js --port 80')).toMatchObject({
    command: 'node',
    args: ['app.js', '--port', '80'],
  });
  for (const line of [
    '--env prod node app.js --port 80 -h',
    'npm test --silent -- --watch',
    '--only A B -- node',
    '--mask',
  ])
    expect(() => parse(line)).toThrow(
      expect.objectContaining({ code: 'usage', hint: expect.stringContaining('PowerShell') }),
    );
  expect(() => parse('--lable API node')).toThrow('no option --lable');
});
