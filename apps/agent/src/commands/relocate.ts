import { createInterface } from 'node:readline/promises';
import { relocateMachine, relocationNotes } from '@sealpost/client/relocate';
import { printable, SealpostError, UsageError } from '@sealpost/protocol';
import { writeAll } from '@sealpost/process';
import { parseFlags } from '@sealpost/runner';
import { HOST, PROGRAM, report } from '../program.ts';

const FLAGS = {
  pin: { type: 'string' },
  yes: { type: 'boolean', short: 'y' },
  json: { type: 'boolean' },
} as const;

const HELP = `Usage: ${PROGRAM} relocate [options] URL

Store a new address or TLS key for this machine's server. Agents that are running follow.

Options:
  --pin HEX  the server's TLS key, as its log names it
  -y, --yes  without --pin, take what answers there without asking
  --json     print the result as JSON

Example:
  sudo ${PROGRAM} relocate https://secrets.example.com
`;

async function confirm(finding: string): Promise<void> {
  if (!process.stdin.isTTY || !process.stderr.isTTY)
    throw new SealpostError(
      'confirmation_needed',
      finding,
      'pass --yes to go ahead, or name the key with --pin',
    );
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string>((resolve) => {
    terminal.once('close', () => resolve(''));
    terminal.question(`${printable(finding)}. Go ahead? [y/N] `).then(resolve, () => resolve(''));
  });
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim()))
    throw new SealpostError('cancelled', 'cancelled', 'run it again when you are ready');
}

export async function relocate(args: string[]): Promise<void> {
  const { values, positionals } = parseFlags(args, FLAGS, `${PROGRAM} relocate`, () => HELP);
  const [url] = positionals;
  if (url === undefined || positionals.length > 1)
    throw new UsageError("relocate takes the server's new address", `see "${PROGRAM} relocate --help"`);
  const approve = (finding: string): Promise<void> =>
    values.yes ? Promise.resolve(HOST.tell(finding)) : confirm(finding);
  const moved = await relocateMachine({ url, pin: values.pin, approve });
  const pinned = moved.pin ? `pin ${moved.pin}` : 'no pin';
  report(values.json, moved, `This machine now uses ${moved.server}, with ${pinned}.\n`);
  for (const note of relocationNotes(moved)) writeAll(2, `${note}\n`);
}
