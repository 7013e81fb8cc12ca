/** Whether `--out` was left out, or names stdout. */
export function meansStdout(out: string | undefined): out is undefined | '-' | '/dev/stdout' {
  return out === undefined || out === '-' || out === '/dev/stdout';
}
