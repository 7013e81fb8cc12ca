// Feeds our own parsers mutations of good input: npm run fuzz [-- SECONDS_EACH [SEED [TARGET…]]]
// A parser may refuse by name. Any other error, a slow answer, or a broken promise is a finding.
import { mkdirSync, writeFileSync } from 'node:fs';
import { SealpostError } from '@sealpost/protocol';
import { mutator } from './mutator.ts';
import { TARGETS } from './targets.ts';

const [seconds = 10, seed = Date.now() % 2 ** 31] = process.argv.slice(2, 4).map(Number);
const chosen = process.argv.slice(4);
const SLOW_MS = 1000;

async function faultIn(
  check: (input: Buffer) => unknown,
  input: Buffer,
): Promise<{ fault?: string; accepted: boolean }> {
  const start = performance.now();
  let accepted = true;
  try {
    await check(input);
  } catch (error) {
    if (!(error instanceof SealpostError)) return { fault: String(error).split('\n')[0], accepted };
    accepted = false;
  }
  return { fault: performance.now() - start > SLOW_MS ? 'slow' : undefined, accepted };
}

console.log(`seed ${seed}`);
for (const [name, { samples, check }] of Object.entries(TARGETS)) {
  if (chosen.length > 0 && !chosen.includes(name)) continue;
  const mutate = mutator(seed, samples);
  const faults = new Set<string>();
  let [runs, taken] = [0, 0];
  for (const end = Date.now() + seconds * 1000; Date.now() < end; runs++) {
    const input = mutate();
    const { fault, accepted } = await faultIn(check, input);
    if (accepted) taken++;
    if (fault === undefined || faults.has(fault)) continue;
    const file = `fuzz/dist/findings/${name}-${faults.add(fault).size}`;
    mkdirSync('fuzz/dist/findings', { recursive: true });
    writeFileSync(file, input);
    console.log(`${file}: ${fault}`);
    process.exitCode = 1;
  }
  console.log(`${name}: ${runs} inputs, ${taken} accepted, ${faults.size} findings`);
}
