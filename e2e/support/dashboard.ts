import { expect } from 'vitest';
import { eventually } from './programs.ts';

/** Runs `sealpost ui` as `person`. `links` are those printed so far. */
export async function startDashboard(person, flags = '') {
  const running = person.start(`ui --no-open ${flags}`.trim());
  const links = () => running.output.stdout.split('\n').slice(0, -1);
  await eventually(() => expect(links(), running.output.stderr).not.toEqual([]));
  return {
    ...running,
    links,
    origin: new URL(links()[0]).origin,
    stop: () => (running.child.kill(), running.ended),
  };
}
