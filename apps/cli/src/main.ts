import { describeError, toSealpostError } from '@sealpost/protocol';
import { writeAll } from '@sealpost/runner';
import { startRun } from './commands/run.ts';

const argv = process.argv.slice(2);
try {
  // `run` has the agent's parser, and must start before anything touches the standard streams.
  if (argv[0] === 'run') await startRun(argv.slice(1));
  const { runProgram } = await import('./program.ts');
  await runProgram(argv);
} catch (failure) {
  const error = toSealpostError(failure);
  writeAll(2, describeError('sealpost', error));
  process.exitCode = error.code === 'usage' ? 2 : 1;
}
