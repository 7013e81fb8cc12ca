import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { isSea } from 'node:sea';
import { catchSignals, endAs, type Ending, RELAYED } from '../signals/signals.ts';

const SHELL = '/bin/sh';
const PERL = '/usr/bin/perl';
const PRCTL: Partial<Record<string, number>> = {
  x64: 157,
  arm64: 167,
  riscv64: 167,
  arm: 172,
  s390x: 172,
  ppc64: 171,
};

/** A shell that waits for one child reaps every other. A caught signal ends the wait, so it waits again. */
const SCRIPT = `exec 3<&0
"$@" <&3 3<&- &
child=$!
for signal in ${RELAYED.map((name) => name.slice(3)).join(' ')}; do
  trap "again=1; kill -s $signal $child 2>&-" $signal
done
while again=; wait $child 2>&-; status=$?; [ "$again" ]; do :; done
exit $status`;

/** PR_SET_CHILD_SUBREAPER, which outlasts exec, has orphans go to this process and not to PID 1. */
const ADOPT_ORPHANS = 'syscall(shift() + 0, 36, 1, 0, 0, 0); exec @ARGV';

/** A shell sets or acts on these, and drops names such as `discovery.type`. */
const SHELL_VARIABLES =
  /^(_|PWD|OLDPWD|SHLVL|IFS|OPTIND|OPTERR|LINENO|PPID|PS\d|ENV|BASH.*|SHELLOPTS|PERL.*|child|signal|again|status|.*\W.*|\d.*)$/s;

/** The environment for the shell, with what it would change packed away for `restoreEnvironment`. */
function packedEnvironment(): Record<string, string> {
  const entries = Object.entries(process.env) as [string, string][];
  const kept = entries.filter(([name]) => !SHELL_VARIABLES.test(name));
  const packed = Object.fromEntries(entries.filter(([name]) => SHELL_VARIABLES.test(name)));
  return { ...Object.fromEntries(kept), PERL_BADLANG: '0', SEALPOST_BEHIND_INIT: JSON.stringify(packed) };
}

export function restoreEnvironment(): void {
  const packed = JSON.parse(process.env.SEALPOST_BEHIND_INIT ?? '{}') as Record<string, string>;
  for (const name of Object.keys(process.env))
    if (SHELL_VARIABLES.test(name) || name === 'SEALPOST_BEHIND_INIT')
      Reflect.deleteProperty(process.env, name);
  Object.assign(process.env, packed);
}

/**
 * Node can wait only for processes that it started, so as PID 1 it would leave every orphan a zombie. This runs
 * the same command again under a shell that reaps them, and returns only where there is no way to.
 */
export async function handOverToInit(tell: (message: string) => void): Promise<void> {
  const own = [
    process.execPath,
    ...(isSea() ? process.argv.slice(2) : [...process.execArgv, ...process.argv.slice(1)]),
  ];
  const shell = [SHELL, '-c', SCRIPT, 'sealpost-init', ...own];
  const [env, prctl] = [packedEnvironment(), PRCTL[process.arch]];
  if (existsSync(SHELL) && process.execve) process.execve(SHELL, shell, env);
  if (!existsSync(SHELL) || !existsSync(PERL) || !prctl) {
    const lacking = existsSync(SHELL) ? 'neither Node 22.15 nor Perl' : `no ${SHELL}`;
    return tell(`warning: with ${lacking}, PID 1 cannot reap orphans; start the container with --init`);
  }
  catchSignals((signal) => child.kill(signal));
  const child = spawn(PERL, ['-e', ADOPT_ORPHANS, String(prctl), ...shell], { env, stdio: 'inherit' });
  endAs(
    await new Promise<Ending>((resolve, reject) =>
      child
        .on('error', reject)
        .on('exit', (status, signal) => resolve(signal ? { signal } : { status: status ?? 0 })),
    ),
  );
}
