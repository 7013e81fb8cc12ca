import { type ChildProcess, spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { SealpostError } from '@sealpost/protocol';
import type { Account, Binaries } from './binaries.ts';
import type { HeldFolder } from './folder.ts';
import { clearLeftovers } from './leftovers.ts';

export type PostgresLog = Record<'info' | 'warn' | 'error', (message: string) => void>;

/** Small, since one team's data is small; durable, as by default; and with no statement or value in its log. */
const SETTINGS = {
  listen_addresses: '',
  unix_socket_permissions: '0700',
  max_connections: 100,
  shared_buffers: '16MB',
  max_wal_size: '256MB',
  min_wal_size: '32MB',
  io_method: 'sync',
  jit: 'off',
  wal_level: 'minimal',
  max_wal_senders: 0,
  max_logical_replication_workers: 0,
  max_parallel_workers_per_gather: 0,
  dynamic_shared_memory_type: 'mmap',
  log_line_prefix: '',
  log_checkpoints: 'off',
  log_error_verbosity: 'terse',
  // Leaves out a statement's ERROR, which may quote a parameter; its client is told anyway.
  log_min_messages: 'log',
  log_min_error_statement: 'panic',
};

const FIRST_ATTEMPTS = 8;
const LONGEST_PAUSE_MS = 5000;

/** Keeps one Postgres running until it is told to stop. */
export class Postmaster {
  private child: ChildProcess | undefined;
  private exited: Promise<unknown> = Promise.resolve();
  private stopping = false;
  private readonly interrupt = (): void => void this.child?.kill('SIGINT');

  constructor(
    private readonly folder: HeldFolder,
    private readonly binaries: Binaries,
    private readonly account: Account | undefined,
    private readonly log: PostgresLog,
  ) {}

  async start(): Promise<void> {
    process.once('exit', this.interrupt);
    // The backends of a killed Postgres take a moment to go, and block a new one until then.
    for (let attempt = 1; ; attempt++) {
      const failure = await this.launch();
      if (failure === undefined) return void this.keepAlive();
      if (attempt === FIRST_ATTEMPTS) {
        throw new SealpostError(
          'postgres_failed',
          `the embedded Postgres did not start: ${failure}`,
          `check the free space and the files in ${this.folder.path}`,
        );
      }
      await sleep(200 * attempt);
    }
  }

  async stop(): Promise<void> {
    this.stopping = true;
    this.interrupt();
    await this.exited;
    process.off('exit', this.interrupt);
  }

  private async keepAlive(): Promise<void> {
    for (let failures = 0; ; failures++) {
      const since = performance.now();
      await this.exited;
      if (this.stopping) return;
      if (performance.now() - since > LONGEST_PAUSE_MS) failures = 0;
      this.log.error('the embedded Postgres has stopped; starting it again');
      await sleep(Math.min(100 * 2 ** failures, LONGEST_PAUSE_MS), undefined, { ref: false });
      await this.launch().catch((error: unknown) => this.log.error(`postgres: ${String(error)}`));
    }
  }

  /** Resolves when it takes connections, or with its last words if it ends first. */
  private async launch(): Promise<string | undefined> {
    await clearLeftovers(this.folder);
    if (this.stopping) return 'the server is stopping';
    const { inChild, descriptor } = this.folder;
    const settings = Object.entries(SETTINGS).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
    // In a session of its own, so that Ctrl-C does not stop it before the server has drained.
    const child = spawn(
      this.binaries.path('postgres'),
      ['-D', join(inChild, 'data'), '-k', `"${inChild}"`, ...settings],
      {
        ...this.account,
        cwd: '/',
        env: {},
        detached: true,
        stdio: ['ignore', 'ignore', 'pipe', descriptor],
      },
    );
    this.child = child;
    this.exited = new Promise((resolve) => child.once('exit', resolve).once('error', resolve));
    return new Promise((resolve) => {
      let lastFault = 'it gave no reason';
      let ready = false;
      const lines = child.stderr ? createInterface({ input: child.stderr }) : undefined;
      // Until it takes connections, Postgres tells how its start went only in the words of its log.
      lines?.on('line', (line) => {
        const isFault = /^(FATAL|PANIC)/.test(line);
        if (isFault) lastFault = line;
        if (!this.stopping && (isFault || ready)) this.log[isFault ? 'warn' : 'info'](`postgres: ${line}`);
        ready ||= line.includes('ready to accept connections');
        if (ready) resolve(undefined);
      });
      child.once('close', () => resolve(lastFault)).once('error', () => resolve(lastFault));
    });
  }
}
