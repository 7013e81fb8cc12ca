import type { TargetUser } from './start/user.ts';

export type Environment = Record<string, string>;

/** A name as the system compares it: Windows ignores case. */
export function canonicalName(name: string): string {
  return process.platform === 'win32' ? name.toUpperCase() : name;
}

/** What a command inherits, with the variables that say who runs it. */
export function inheritedBy(user: TargetUser | undefined, inherited: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return user ? { ...inherited, HOME: user.home, USER: user.name, LOGNAME: user.name } : inherited;
}
