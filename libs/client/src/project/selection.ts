import { LIMITS, parseSetName, setName, UsageError } from '@sealpost/protocol';
import { findProject, PROJECT_FILE } from './project-file.ts';

export { findProject, PROJECT_FILE } from './project-file.ts';

export interface SetFlags {
  label?: string | undefined;
  env?: string | undefined;
  from?: string[] | undefined;
}

/** The set that the flags name. The project file fills in what they leave out. */
export async function selectSet({ label, env }: SetFlags): Promise<string> {
  if (label !== undefined && env !== undefined) return setName(label, env);
  const project = await findProject();
  const [chosenLabel, chosenEnv] = [label ?? project?.label, env ?? project?.env];
  if (chosenLabel !== undefined && chosenEnv !== undefined) return setName(chosenLabel, chosenEnv);
  const missing =
    chosenLabel !== undefined ? '--env' : chosenEnv !== undefined ? '--label' : '--label and --env';
  throw new UsageError(
    'no secret set is named',
    `add ${missing}, or put "label:" and "env:" in ${PROJECT_FILE}`,
  );
}

/** The sets to layer, the last on top: each `--from`, then the one that `--label` and `--env` name. */
export async function selectSets(flags: SetFlags, { optional = false } = {}): Promise<string[]> {
  const sets = (flags.from ?? []).map(parseSetName);
  const named = flags.label !== undefined || flags.env !== undefined;
  if (named || (sets.length === 0 && (!optional || (await findProject())))) sets.push(await selectSet(flags));
  if (sets.length > LIMITS.setsPerDelivery) {
    throw new UsageError(
      `one command takes at most ${LIMITS.setsPerDelivery} sets`,
      'name fewer with --from',
    );
  }
  return sets.filter((set, index) => sets.lastIndexOf(set) === index);
}
