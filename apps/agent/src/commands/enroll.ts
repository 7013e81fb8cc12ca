import { agentHome, enrol, tokenFrom, UNKNOWN_NAME } from '@sealpost/client/machine';
import { UsageError } from '@sealpost/protocol';
import { writeAll } from '@sealpost/process';
import { parseFlags, patienceFor } from '@sealpost/runner';
import { HOST, PROGRAM, report } from '../program.ts';

const FLAGS = {
  force: { type: 'boolean' },
  timeout: { type: 'string' },
  json: { type: 'boolean' },
} as const;

const HELP = `Usage: ${PROGRAM} enroll [options] TOKEN

Make this machine's identity and join a team. TOKEN may be - for stdin.

Options:
  --force        replace the identity that this machine has
  --timeout 30s  how long to keep trying an unreachable server
  --json         print the result as JSON

Example:
  sudo ${PROGRAM} enroll spm_...
`;

export async function enroll(args: string[]): Promise<void> {
  const { values, positionals } = parseFlags(args, FLAGS, `${PROGRAM} enroll`, () => HELP);
  if (positionals.length === 0)
    throw new UsageError('enroll needs a token', 'get one with "sealpost machine create --name NAME"');
  const patience = patienceFor(values.timeout ?? '30s', HOST.tell);
  const home = agentHome();
  // A token pasted with spaces in it arrives as several arguments.
  const enrolled = await enrol(home, await tokenFrom(positionals.join('')), {
    replace: values.force ?? false,
    patience,
  });
  report(
    values.json,
    { ...enrolled, home: home.folder },
    `Enrolled${enrolled.name === UNKNOWN_NAME ? '' : ` as ${enrolled.name}`}, fingerprint ${enrolled.fingerprint.slice(0, 16)}.\n`,
  );
  if (!values.json)
    writeAll(
      2,
      `Next, where you created it: sealpost grant --machine ${enrolled.name} --label LABEL --env ENV\n`,
    );
}
