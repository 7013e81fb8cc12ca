import {
  isVariableName,
  SealpostError,
  type SetContent,
  setFlags,
  suggest,
  UsageError,
  type Variable,
} from '@sealpost/protocol';
import { currentVersionOf } from '../../lookup.ts';
import { type Edit, publish, type Published, type PublishOptions } from './publishing.ts';
import { lastSeen, markSeen } from '../pushing/seen.ts';
import type { MemberSession } from '../../session.ts';

/** The error never repeats `key`: `set KEY=value` is a natural slip. */
export function checkKey(key: string): string {
  if (isVariableName(key)) return key;
  const hint = 'give the key alone: values never travel as arguments, but by prompt, --stdin or --from-file';
  throw new UsageError('a key takes only letters, digits, "_", "." and "-"', hint);
}

export function findVariable(content: SetContent, set: string, key: string): Variable {
  const variable = content.variables.find(({ name }) => name === checkKey(key));
  if (variable) return variable;
  const hint = suggest(
    key,
    content.variables.map(({ name }) => name),
    `see its keys: sealpost secrets keys ${setFlags(set)}`,
  );
  throw new SealpostError('not_found', `${set} has no key ${key}`, hint);
}

/** Publishes a change that does not show the person the set. It counts as seen only if the version before it was. */
export async function publishChange(
  session: MemberSession,
  name: string,
  edit: Edit,
  options?: PublishOptions,
): Promise<Published> {
  const before = { seen: false };
  const published = await publish(
    session,
    name,
    (current, view) => {
      before.seen = lastSeen(session.home, view.set(name)) === view.set(name).current;
      return edit(current, view);
    },
    options,
  );
  const { ciphertextHash } = published;
  if (before.seen && ciphertextHash !== null) await markSeen(session.home, { set: name, ciphertextHash });
  return published;
}

/** What a failed command leaves in a pipe or a file: nothing, or the line end that `echo` adds. */
export function isEmptyValue(value: string | Buffer): boolean {
  return typeof value === 'string' ? /^(\r?\n)?$/.test(value) : value.length === 0;
}

/** Changes one key on top of whatever is current, so concurrent calls for other keys all land. Bytes are stored as binary. */
export function setValue(
  session: MemberSession,
  name: string,
  key: string,
  given: string | Buffer,
  { allowEmpty, review }: PublishOptions = {},
): Promise<Published> {
  checkKey(key);
  const [value, binary] =
    typeof given === 'string' ? [given, undefined] : [given.toString('base64'), true as const];
  const edit: Edit = (current = { variables: [] }) => {
    const old = current.variables.find((variable) => variable.name === key);
    if (old && !isEmptyValue(old.value) && isEmptyValue(given) && !allowEmpty) {
      throw new SealpostError(
        'empty_input',
        `the new value is empty, and would replace that of ${key} in ${name}`,
        'check the file, or the command that feeds the pipe; if this is meant, pass --allow-empty',
      );
    }
    const next = { ...old, name: key, value, facts: { ...old?.facts, binary } };
    const variables = current.variables.map((variable) => (variable === old ? next : variable));
    return { ...current, variables: old ? variables : [...variables, next] };
  };
  return publishChange(session, name, edit, { allowEmpty, review });
}

export function unsetValues(
  session: MemberSession,
  name: string,
  keys: readonly string[],
): Promise<Published> {
  return publishChange(session, name, (current = { variables: [] }, view) => {
    currentVersionOf(view, view.set(name));
    for (const key of keys) findVariable(current, name, key);
    // The lines above a key may head a whole section, so they move down rather than go.
    let orphaned = '';
    const variables = current.variables.flatMap((variable) => {
      const above = orphaned + (variable.above ?? '');
      orphaned = keys.includes(variable.name) ? above : '';
      return keys.includes(variable.name) ? [] : [{ ...variable, above }];
    });
    return { variables, footer: orphaned + (current.footer ?? '') };
  });
}
