// Holds the real clients to the guarantees: npm run prove [-- PART... --writes N --histories N --seed N]
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { bundleModel, loadModel, type Model } from './build.ts';
import type { History } from './model/index.ts';
import { OLD_FAULTS } from './old-faults.ts';
import { RULES } from './rules.ts';
import type { Result, Search } from './worker.ts';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    writes: { type: 'string', default: '3' },
    histories: { type: 'string', default: '100000' },
    seed: { type: 'string', default: '0' },
  },
});
const [writes, count, seed] = [values.writes, values.histories, values.seed].map(Number) as [
  number,
  number,
  number,
];
const THREADS = [...Array(availableParallelism()).keys()];
const EXAMPLES = join(import.meta.dirname, 'counter-examples.json');
const examples: Record<string, History> = JSON.parse(readFileSync(EXAMPLES, 'utf8'));

async function inThread(bundle: string, search: Search): Promise<Result> {
  const worker = new Worker(join(import.meta.dirname, 'worker.ts'), { workerData: { bundle, search } });
  return (await once(worker, 'message'))[0];
}

function fail(message: string): void {
  console.log(`FAILED: ${message}`);
  process.exitCode = 1;
}

async function tell(model: Model, heading: string, history: History): Promise<History> {
  const { honest, moves, story } = await model.shrink(history);
  console.log([`${heading}, with ${honest ? 'an honest' : 'a lying'} server:`, ...story].join('\n  '), '\n');
  return { honest, moves };
}

async function searchToday(what: string, searches: Search[]): Promise<void> {
  const bundle = await bundleModel();
  const results = await Promise.all(searches.map((search) => inThread(bundle, search)));
  const sum = (numbers: number[]): string => numbers.reduce((a, b) => a + b).toLocaleString('en');
  const moves = sum(results.flatMap(({ tally }) => Object.values(tally)));
  console.log(`${sum(results.map(({ histories }) => histories))} ${what}, in ${moves} moves.`);
  const found = results.find((result) => result.found)?.found;
  if (!found) return console.log('No guarantee broke.\n');
  await tell(await import(bundle), 'A counter-example', found);
  fail('a guarantee broke');
}

async function stillBreaks(model: Model, name: string): Promise<History | undefined> {
  return examples[name] && (await model.judge(examples[name])).broken ? examples[name] : undefined;
}

/** A counter-example counts only if today's rules withstand it. It is kept, for the tests to play again. */
async function keep(model: Model, name: string, heading: string, found: History | undefined): Promise<void> {
  if (!found) return fail(`${heading}: no counter-example in ${count} histories`);
  const example = await tell(model, heading, found);
  if ((await (await loadModel()).judge(example)).broken) return fail("that breaks today's rules too");
  examples[name] = example;
  const lines = Object.keys(examples)
    .sort()
    .map((key) => `  ${JSON.stringify(key)}: ${JSON.stringify(examples[key])}`);
  writeFileSync(EXAMPLES, `{\n${lines.join(',\n')}\n}\n`);
}

let turn: Promise<void> = Promise.resolve();
/** A loaded model plays one history at a time. */
const inTurn = (work: () => Promise<void>): Promise<void> => (turn = turn.then(work));

const PARTS: Record<string, () => Promise<unknown>> = {
  small: () =>
    searchToday(
      `histories of ${writes} writes, each shown in every order`,
      THREADS.map((index) => ({ kind: 'small', writes, share: { index, of: THREADS.length } })),
    ),

  random() {
    const startOf = (thread: number): number => seed + Math.round((count * thread) / THREADS.length);
    return searchToday(
      'random histories',
      THREADS.map((index) => ({
        kind: 'random',
        first: startOf(index),
        count: startOf(index + 1) - startOf(index),
      })),
    );
  },

  async released() {
    const bundle = await bundleModel({ released: '0.1.0' });
    const model: Model = await import(bundle);
    const wanted = [];
    for (const name of Object.keys(OLD_FAULTS)) if (!(await stillBreaks(model, name))) wanted.push(name);
    const { faults = {} } = await inThread(bundle, { kind: 'old faults', wanted, count });
    for (const name of Object.keys(OLD_FAULTS))
      await keep(
        model,
        name,
        `In release 0.1.0, ${name}`,
        wanted.includes(name) ? faults[name] : examples[name],
      );
  },

  async rules() {
    for (const { name, keptBecause } of RULES)
      if (keptBecause) console.log(`No guarantee needs "${name}". It stays because ${keptBecause}.\n`);
    const waiting = RULES.filter(({ keptBecause }) => !keptBecause).values();
    const work = async (): Promise<void> => {
      for (const without of waiting) {
        const bundle = await bundleModel({ without });
        const model: Model = await import(bundle);
        const found =
          (await stillBreaks(model, without.name)) ??
          (await inThread(bundle, { kind: 'random', first: seed, count })).found;
        await inTurn(() => keep(model, without.name, `Without "${without.name}"`, found));
      }
    };
    await Promise.all(THREADS.map(work));
  },
};

for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  await (PARTS[name] ?? (() => fail(`${name} is none of ${Object.keys(PARTS).join(', ')}`)))();
}
