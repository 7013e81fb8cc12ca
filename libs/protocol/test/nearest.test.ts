import { expect, test } from 'vitest';
import { nearSet } from '../src/nearest.ts';

const SETS = ['api/dev', 'api/staging', 'api/prod', 'api/pr-12', 'api/qa', 'web/prod', 'web/prod-eu'];

test.each([
  ['api/prd', 'api/prod'],
  ['api/prdo', 'api/prod'],
  ['api/production', 'api/prod'],
  ['api/stage', 'api/staging'],
  ['apu/prod', 'api/prod'],
  ['apu/test', 'api/dev'],
  ['web/stagin', 'api/staging'],
  ['prod/api', 'api/prod'],
])('%s may be a slip for %s', (name, meant) => {
  expect(nearSet(name, SETS)).toBe(meant);
});

test.each([
  'web/dev',
  'worker/prod',
  'api/pr-13',
  'api/pr-120',
  'api/ci',
  'api/test',
  'web/prod-us',
  'api2/prod',
])('%s is plainly another set', (name) => expect(nearSet(name, SETS)).toBeUndefined());
