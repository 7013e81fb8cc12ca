import type { MemberSession } from '@sealpost/client';
import { toSealpostError } from '@sealpost/protocol';
import type { Operation, Problem, Replies, RequestOf } from '@sealpost/protocol/dashboard';

export type Handlers<Names extends Operation> = {
  [Name in Names]: (session: MemberSession, request: RequestOf<Name>) => Promise<Replies[Name]>;
};

export function problemOf(error: unknown): Problem {
  const { code, message, hint } = toSealpostError(error);
  return { code, message, hint };
}
