import type { EnvDocument, SetContent, Variable } from '@sealpost/protocol';

/** Names only: this is safe to print. */
export interface Differences {
  added: string[];
  changed: string[];
  removed: string[];
}

export function valuesOf(document: EnvDocument | undefined): Map<string, string> {
  return new Map(document?.variables.map(({ name, value }) => [name, value]));
}

export function differences(before: EnvDocument | undefined, after: EnvDocument): Differences {
  const [old, next] = [valuesOf(before), valuesOf(after)];
  return {
    added: [...next.keys()].filter((name) => !old.has(name)),
    changed: [...next.keys()].filter((name) => old.has(name) && old.get(name) !== next.get(name)),
    removed: [...old.keys()].filter((name) => !next.has(name)),
  };
}

/** A draft of a set. Variables that leave `bindings` out keep those that they had. */
export type SetDraft = EnvDocument<Omit<Variable, 'changedAt'>>;

/** Gives each variable its change time, which moves only when its value does. */
export function stamp(draft: SetDraft, before: SetContent | undefined, now: number): SetContent {
  const earlier = new Map(before?.variables.map((variable) => [variable.name, variable]));
  const variables = draft.variables.map(({ name, value, above, beside, bindings: drafted }): Variable => {
    const old = earlier.get(name);
    const bindings = drafted ?? old?.bindings;
    const changedAt = old?.value === value ? old.changedAt : now;
    return {
      name,
      value,
      changedAt,
      ...(above && { above }),
      ...(beside && { beside }),
      ...(bindings?.length && { bindings }),
    };
  });
  return { variables, ...(draft.footer && { footer: draft.footer }) };
}
