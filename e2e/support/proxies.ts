import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { eventually } from './programs.ts';
import { freePort } from './redis.ts';

export const hasProxies =
  process.env.CI || ['nginx', 'tinyproxy'].every((name) => !spawnSync(name, ['-v']).error);

async function listening(child, port) {
  await eventually(async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect');
    socket.destroy();
  });
  return () => void child.kill('SIGKILL');
}

/** A real tinyproxy. `requests` gives the request lines that it has had since the last call. */
export async function startTinyproxy(folder, settings = '') {
  const port = await freePort();
  const [config, log] = ['conf', 'log'].map((ending) => join(folder, `tinyproxy-${port}.${ending}`));
  writeFileSync(config, `Port ${port}\nListen 127.0.0.1\nLogFile "${log}"\nLogLevel Connect\n${settings}\n`);
  const stop = await listening(spawn('tinyproxy', ['-d', '-c', config], { stdio: 'ignore' }), port);
  let read = 0;
  const requests = () => {
    const all = [...readFileSync(log, 'utf8').matchAll(/Request \(.*?\): (\S+ \S+)/g)].map(
      ([, line]) => line,
    );
    return all.slice(read, (read = all.length));
  };
  return { host: `127.0.0.1:${port}`, requests, stop };
}

/** A real nginx, with `site` inside its one server block. */
export async function startNginx(folder, site, listen = '') {
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${folder};`,
  );
  const name = `nginx-${port}`;
  writeFileSync(
    join(folder, `${name}.conf`),
    `daemon off; master_process off; pid ${name}.pid; events {}
    http { access_log off; ${temporary.join(' ')} server { listen 127.0.0.1:${port} ${listen}; ${site} } }`,
  );
  const child = spawn('nginx', ['-p', folder, '-c', `${name}.conf`, '-e', 'stderr'], { stdio: 'ignore' });
  return { host: `127.0.0.1:${port}`, stop: await listening(child, port) };
}
