import { type Command, run } from './stage.ts';

export interface Cost {
  ms: number;
  peakMb: number;
  requests: number;
  /** Up and down together. */
  megabytes: number;
}

const REPORTER = `
  const { prototype } = process.getBuiltinModule('node:net').Socket;
  const [write, sockets] = [prototype.write, new Set()];
  let requests = 0;
  prototype.write = function (data, ...rest) {
    if (/^(GET|POST) \\//.test(data.slice(0, 6))) (requests++, sockets.add(this));
    return write.call(this, data, ...rest);
  };
  const report = () => {
    const bytes = [...sockets].reduce((sum, socket) => sum + socket.bytesRead + socket.bytesWritten, 0);
    // The peak in resourceUsage() would be the parent's, where that is larger.
    const status = process.getBuiltinModule('node:fs').readFileSync('/proc/self/status', 'utf8');
    process._rawDebug('cost', parseInt(status.split('VmHWM:')[1]), requests, bytes);
  };
  const { execve } = process;
  if (execve) process.execve = (...args) => (report(), execve(...args));
  process.on('exit', report);`;

/** Runs a command once, and has its process report what it used. */
export function costOf({ args, ...command }: Command): Cost {
  const reporter = `--import=data:text/javascript,${encodeURIComponent(REPORTER)}`;
  const { ms, stderr } = run({ ...command, args: [reporter, ...args] });
  const [kib = NaN, requests = NaN, bytes = NaN] =
    /cost (\d+) (\d+) (\d+)/.exec(stderr)?.slice(1).map(Number) ?? [];
  return { ms, peakMb: (kib * 1024) / 1e6, requests, megabytes: bytes / 1e6 };
}
