import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { binary, ROOT, start } from './programs.ts';

const MOUNTS = `set -e
mount -t tmpfs -o mode=755 tmpfs /run
for name in etc var; do
  mkdir /run/$name-upper /run/$name-work
  mount -t overlay overlay -o lowerdir=/$name,upperdir=/run/$name-upper,workdir=/run/$name-work /$name
done`;

/** It takes root, and a computer on which the server is not really installed. */
export const mayMakePrivateHost =
  process.getuid() === 0 &&
  spawnSync('unshare', [
    '--mount',
    'sh',
    '-c',
    `${MOUNTS}; ! ls -d /etc/sealpost-server /var/lib/sealpost-server | grep .`,
  ]).status === 0;

/** A mount namespace whose /etc, /var and /run are its own and end with it, with a stand-in for systemctl. */
export async function startPrivateHost() {
  const script = `${MOUNTS}
    mkdir -p /run/bin /run/systemd/system
    cp "$1" /run/bin/systemctl
    printf '#!/bin/sh\\nexec "%s" "%s" "$@"\\n' "$2" "$3" >/run/bin/sealpost-server
    chmod +x /run/bin/*
    echo ready; exec cat`;
  const programs = [join(ROOT, 'e2e/support/systemctl.sh'), process.execPath, binary('sealpost-server')];
  const holder = spawn('unshare', ['--mount', 'sh', '-c', script, 'sh', ...programs]);
  const [first] = await Promise.race([once(holder.stdout, 'data'), once(holder, 'exit')]);
  if (String(first) !== 'ready\n') throw new Error('the namespace could not be made');
  const run = (line) =>
    start('', ['bash', '--norc', '-eo', 'pipefail', '-c', line], {
      node: 'nsenter',
      script: `--mount=/proc/${holder.pid}/ns/mnt`,
      env: { PATH: `/run/bin:${process.env.PATH}` },
    }).ended;
  return {
    run,
    async stop() {
      await run('systemctl stop sealpost-server.service');
      holder.stdin.end();
    },
  };
}
