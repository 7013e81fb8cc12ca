import { spawn, spawnSync, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A failure that needs no stack trace. */
export class Refusal extends Error {}

export function answers(command: string[], env = process.env): boolean {
  return spawnSync(command[0], command.slice(1), { env, stdio: 'ignore', timeout: 60_000 }).status === 0;
}

/** Runs a command with this terminal, and throws unless it succeeds. */
export async function run([program, ...args]: string[], options: SpawnOptions = {}): Promise<void> {
  const [status] = await once(spawn(program, args, { cwd: ROOT, stdio: 'inherit', ...options }), 'exit');
  if (status !== 0) throw new Refusal(`${program} ${args[0]} failed`);
}
