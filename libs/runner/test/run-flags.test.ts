import { expect, test } from 'vitest';
import { parseRunRequest } from '../src/run/run-flags.ts';

const parse = (line) => parseRunRequest('sealpost', line.split(' '));

test('with no "--" the command starts at the first bare word, and keeps all that follows', () => {
  expect(parse('--label API --env=prod --mask node app.js --port 80 --env x -h')).toEqual(
    parse('--label API --env=prod --mask -- node app.js --port 80 --env x -h'),
  );
});

test('a stray word before a "--" is not run, and a wrong option is still named', () => {
  for (const line of ['--only A B -- node', 'npm test --silent -- --watch', '--mask'])
    expect(() => parse(line)).toThrow(
      expect.objectContaining({ hint: expect.stringContaining('PowerShell') }),
    );
  expect(() => parse('--lable API node')).toThrow('no option --lable');
});
