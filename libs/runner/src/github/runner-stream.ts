import {
  constants,
  existsSync,
  fstatSync,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statSync,
} from 'node:fs';

/** What the runner sets for a step, and does not have itself: GITHUB_ENV names a new file each time. */
const STEP_VARIABLES = ['GITHUB_ACTIONS', 'GITHUB_ENV'];

/** Processes end at any moment, and other users' are closed. */
function look<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function parentOf(pid: string): string | undefined {
  return look(() => /^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1]);
}

/** This process, and its ancestors. The last is "0" if they can be followed to the top. */
function lineage(): string[] {
  const pids = [readlinkSync('/proc/self')];
  for (const pid of pids) {
    const parent = parentOf(pid);
    if (parent !== undefined && !pids.includes(parent)) pids.push(parent);
  }
  return pids;
}

function isOfThisStep(pid: string): boolean {
  const entries = look(() => readFileSync(`/proc/${pid}/environ`, 'utf8').split('\0')) ?? [];
  const valueOf = (name: string): string | undefined =>
    entries.find((entry) => entry.startsWith(`${name}=`))?.slice(name.length + 1);
  return STEP_VARIABLES.every((name) => valueOf(name) === process.env[name]);
}

function stderrOf(pid: string): string | undefined {
  return look(() => readlinkSync(`/proc/${pid}/fd/2`));
}

function reads(pid: string, pipe: string): boolean {
  return (look(() => readdirSync(`/proc/${pid}/fd`)) ?? []).some((descriptor) => {
    const link = `/proc/${pid}/fd/${descriptor}`;
    // The link's own mode tells which end this is.
    return look(() => readlinkSync(link) === pipe && (lstatSync(link).mode & constants.S_IRUSR) !== 0);
  });
}

function openOnLinux(): number | undefined {
  const pids = lineage();
  const step = pids.slice(0, Math.max(0, pids.findLastIndex(isOfThisStep)) + 1);
  const above = pids.slice(step.length);
  const givenToStep = stderrOf(step.at(-1) ?? '');
  const leadsToRunner = (pid: string): boolean => {
    const [stream, kind] = [stderrOf(pid), look(() => statSync(`/proc/${pid}/fd/2`))];
    if (stream === undefined || !kind || kind.isFile() || stream === '/dev/null') return false;
    // Nothing shows who reads a socket or a terminal, only that the step has not changed it.
    if (!kind.isFIFO()) return pid === step[0] && stream === givenToStep;
    if (above.some((ancestor) => reads(ancestor, stream))) return true;
    // In a container the runner is out of sight, so its pipe is the one that nobody here reads.
    if (above[0] !== '0' || stream !== givenToStep) return false;
    return !readdirSync('/proc').some((other) => /^\d+$/.test(other) && reads(other, stream));
  };
  const holder = step.find(leadsToRunner);
  if (holder === undefined) return undefined;
  if (holder === step[0]) return 2;
  return look(() => openSync(`/proc/${holder}/fd/2`, constants.O_WRONLY | constants.O_NONBLOCK));
}

/**
 * A descriptor that GitHub's runner reads, with no `tee` or the like in between: stderr, or on Linux that of the
 * step's shell where this one is redirected. The caller closes any but 2.
 */
export function openRunnerStream(): number | undefined {
  if (process.platform === 'linux' && existsSync('/proc/self/fd')) return openOnLinux();
  // The runner gives a step two pipes, so one for both is the mark of `2>&1`.
  const [out, error] = [fstatSync(1, { bigint: true }), fstatSync(2, { bigint: true })];
  return error.isFile() || (error.ino !== 0n && error.ino === out.ino) ? undefined : 2;
}
