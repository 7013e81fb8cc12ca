import { issueCertificate } from '../e2e/support/certificates.ts';
import { figure, fixed } from './figures.ts';
import { addAgent, cli, pushValues } from './fill.ts';
import { freePort, median, run, scratch, startService, startTeam } from './stage.ts';

const UPSTREAM = `
const [cert, key] = [process.env.CERT, process.env.KEY].map((path) => fs.readFileSync(path));
https.createServer({ cert, key }, (_, reply) => reply.end('x'.repeat(2048))).listen(process.env.PORT, '127.0.0.1', () => console.log('ready'));`;

/** Prints the median time of requests that follow one another on a kept connection. */
const CLIENT = `
const times = [];
for (let count = 0; count < 1000; count++) {
  const start = performance.now();
  const reply = await fetch(process.argv[1], { headers: { authorization: process.env.SECRET_1 } });
  if ((await reply.text()).length !== 2048) throw new Error('refused');
  times.push(performance.now() - start);
}
console.log(times.sort((left, right) => left - right)[500]);`;

export async function measureBlind(): Promise<void> {
  const [team, port] = [await startTeam('blind'), await freePort()];
  const authority = issueCertificate(scratch, 'authority');
  const { cert, key } = issueCertificate(scratch, 'upstream', 'authority');
  await startService(
    process.execPath,
    ['-e', UPSTREAM],
    { CERT: cert, KEY: key, PORT: String(port) },
    'ready',
  );
  await pushValues(team, 50);
  run(cli(team, `secrets bind SECRET_1 --label API --env prod --host 127.0.0.1:${port}`));
  const agent = addAgent(team);
  const client = ['--', process.execPath, '--input-type=module', '-e', CLIENT, `https://127.0.0.1:${port}`];
  const env = { ...agent.env, NODE_EXTRA_CA_CERTS: authority.cert };
  const time = (...flags: string[]): number =>
    Number(
      run({ args: [...agent.args.slice(0, agent.args.indexOf('--')), ...flags, ...client], env }).stdout,
    );
  const rounds = Array.from({ length: 3 }, () => ({ proxied: time('--blind'), direct: time() }));
  const [proxied, direct] = [
    median(rounds.map((round) => round.proxied)),
    median(rounds.map((round) => round.direct)),
  ];
  figure(
    'added by the blind proxy to a request on a kept connection',
    `${fixed(proxied - direct, 1)} ms`,
    `${fixed(proxied, 2)} ms, ${fixed(direct, 2)} ms`,
    '5 ms at most',
    proxied - direct <= 5,
  );
}
