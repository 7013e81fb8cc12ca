import { isBinary, type SetContent, type Variable } from '@sealpost/protocol';
import { openVersion } from './reading.ts';
import type { MemberSession } from '../../session.ts';

/** Catches up on one set, and opens its current version or an earlier one. */
export async function openSet(
  session: MemberSession,
  set: string,
  version?: number,
): ReturnType<typeof openVersion> {
  return openVersion(session, await session.catchUp([set]), set, version);
}

export interface KeySummary {
  name: string;
  changedAt: number;
  bindings: NonNullable<Variable['bindings']>;
  binary?: boolean;
}

/** What may be shown of each key without its value. */
export function listKeys({ variables }: SetContent): KeySummary[] {
  return variables.map((variable) => ({
    name: variable.name,
    changedAt: variable.changedAt,
    bindings: variable.bindings ?? [],
    ...(isBinary(variable) && { binary: true }),
  }));
}
