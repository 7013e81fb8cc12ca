import { describeError, toSealpostError } from '@sealpost/protocol';
import { writeAll } from '@sealpost/runner';
import { RUNNER_COMMANDS } from './commands/run.ts';

const argv = process.argv.slice(2);
try {
  const ofRunner = RUNNER_COMMANDS.get(argv[0] ?? '');
  if (ofRunner) await ofRunner.start(argv.slice(1));
  else await (await import('./program.ts')).runProgram(argv);
} catch (failure) {
  const error = toSealpostError(failure);
  writeAll(2, describeError('sealpost', error));
  process.exitCode = error.code === 'usage' ? 2 : 1;
}
