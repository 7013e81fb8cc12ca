import { describeError, toSealpostError } from '@sealpost/protocol';
import { Command, CommanderError } from 'commander';
import { readConfig } from './config.ts';

const program = new Command('sealpost-server')
  .description('Stores a team’s ciphertext and signed statements. It can read no secret.')
  .version(SEALPOST_VERSION)
  .option('--data-dir <folder>', 'where the embedded Postgres keeps its data')
  .option('--host <address>', 'the address to listen on (default: 127.0.0.1)')
  .option('--port <number>', 'the port to listen on (default: 8420)')
  .option('--public-url <url>', 'the address that clients use, which goes into tokens')
  .addHelpText(
    'after',
    `
Environment:
  DATABASE_URL        use this Postgres instead of the embedded one
  REDIS_URL           share nonces and lockouts with other replicas
  SEALPOST_LOG_LEVEL  debug, info (default), warn or error

Example:
  sealpost-server --data-dir /var/lib/sealpost-server`,
  )
  .exitOverride()
  .action(async (flags: Record<string, unknown>) => {
    const config = readConfig(flags);
    const { serve } = await import('./serve.ts');
    await serve(config);
  });

try {
  await program.parseAsync();
} catch (failure) {
  if (failure instanceof CommanderError) process.exit(failure.exitCode === 0 ? 0 : 2);
  const error = toSealpostError(failure);
  process.stderr.write(describeError('sealpost-server', error));
  process.exit(error.code === 'usage' ? 2 : 1);
}
