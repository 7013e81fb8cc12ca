import { memberHome, MemberSession } from '@sealpost/client';
import { printable } from '@sealpost/protocol';
import { writeAll } from '@sealpost/process';
import { endProgress, withProgress } from './terminal/progress.ts';
import { askPassphrase } from './terminal/prompts.ts';

let passphrase: Promise<string> | undefined;

/** Asks at most once in a command. */
export function askIdentityPassphrase(): Promise<string> {
  return (passphrase ??= askPassphrase({
    question: 'Passphrase for your identity',
    variables: ['SEALPOST_PASSPHRASE'],
  }));
}

/** For a command that stays open, and must know that the same person is still there. */
export function askIdentityPassphraseAgain(): Promise<string> {
  passphrase = undefined;
  return askIdentityPassphrase();
}

export function openSession(): Promise<MemberSession> {
  const told = new Set<string>();
  return MemberSession.open(memberHome(), askIdentityPassphrase, {
    tell(message) {
      endProgress();
      writeAll(2, `sealpost: ${printable(message)}\n`);
    },
    onDisputes(disputes) {
      for (const { name } of disputes) {
        if (told.has(name)) continue;
        told.add(name);
        endProgress();
        const remedy = `an admin must withdraw it again, or run "sealpost admin waive --name ${name}"`;
        writeAll(2, `warning: a restore gave back access that was withdrawn from ${name}; ${remedy}\n`);
      }
    },
  });
}

export async function withSession<T>(
  work: (session: MemberSession) => Promise<T>,
  doing = 'Talking to the server',
): Promise<T> {
  const session = await openSession();
  return withProgress(doing, work(session)).finally(() => session.close());
}
