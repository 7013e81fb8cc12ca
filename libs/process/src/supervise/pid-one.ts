/** For a command that stays as a parent. Call it first: as PID 1 the command starts over, behind an init. */
export async function leaveNoZombies(staysAsParent: boolean, tell: (message: string) => void): Promise<void> {
  if (process.pid === 1) {
    if (staysAsParent) await (await import('./init.ts')).handOverToInit(tell);
  } else if (process.env.SEALPOST_BEHIND_INIT) (await import('./init.ts')).restoreEnvironment();
}
