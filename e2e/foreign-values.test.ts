import { expect, onTestFinished, test } from 'vitest';
import { failure } from './support/programs.ts';
import { PROD, startTeam } from './support/team.ts';

test("secrets set stores another tool's reference only with --literal", async () => {
  const team = await startTeam();
  onTestFinished(() => team.stop());
  const [set, input] = [`secrets set A ${PROD} --stdin`, 'op://vault/db/password'];
  await team.alice.ok(set, { input: 'plain' });
  expect(await team.alice(set, { input })).toMatchObject(failure('foreign_value'));
  expect((await team.alice.ok(`${set} --literal`, { input })).stderr).toContain('1Password');
  expect(await team.alice.json(`secrets pull ${PROD}`)).toEqual({ A: input });
});
