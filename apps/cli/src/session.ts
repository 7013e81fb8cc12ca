import { memberHome, MemberSession } from '@sealpost/client';
import type { Patience } from '@sealpost/client/machine';
import { writeAll } from '@sealpost/runner';

export function openSession(patience?: Patience): MemberSession {
  const told = new Set<string>();
  return MemberSession.open(memberHome(), {
    patience,
    onDisputes(disputes) {
      for (const { key, name } of disputes.filter((dispute) => !told.has(dispute.key))) {
        told.add(key);
        writeAll(
          2,
          `warning: a restore gave back access that was withdrawn from ${name}; an admin must withdraw it again, or waive that\n`,
        );
      }
    },
  });
}

export async function withSession<T>(work: (session: MemberSession) => Promise<T>): Promise<T> {
  const session = openSession();
  try {
    return await work(session);
  } finally {
    session.close();
  }
}
