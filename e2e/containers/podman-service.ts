import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { Refusal } from './commands.ts';

/** Has Podman serve Docker's API on `socket`, which is all that Compose and Testcontainers speak. */
export async function servePodman(socket: string): Promise<{ url: string; stop: () => void }> {
  const url = `unix://${socket}`;
  const service = spawn('podman', ['--log-level=error', 'system', 'service', '--time=0', url], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  while (!existsSync(socket)) {
    if (service.exitCode !== null || service.signalCode) throw new Refusal('podman system service failed');
    await setTimeout(100);
  }
  return { url, stop: () => service.kill() };
}
