import {
  type MemoryPolicy,
  type OpenedSet,
  type SecretSource,
  UnreachableError,
} from '@sealpost/client/machine';
import { selectSets } from '@sealpost/client/project';
import { describeDoubts, hasCode, parseDuration, SealpostError, type SetContent } from '@sealpost/protocol';
import { type Reference, resolveReference } from './references.ts';
import { shape } from './shaping.ts';
import { patienceFor, type SourceOptions, versionFloors } from './source-flags.ts';

type OpenSource = (policy: MemoryPolicy) => SecretSource | Promise<SecretSource>;

/** What a program gives the runner: its name, its identity, and where notices go. */
export interface Host {
  program: string;
  openSource: OpenSource;
  tell: (message: string) => void;
}

/** With a copy to fall back on, a start does not wait long for the server. */
const TIMEOUT_WITH_COPY = '3s';
const RENEWAL_MS = 6 * 3_600_000;

function describeAge(ms: number): string {
  const minutes = Math.round(ms / 60_000);
  return minutes < 120
    ? `${minutes} minute${minutes === 1 ? '' : 's'}`
    : `${Math.round(ms / 3_600_000)} hours`;
}

/** The sets that a command names: fetched, held to their floors, layered and shaped. */
export class Secrets {
  /** The versions last loaded. */
  opened: OpenedSet[] = [];
  readonly sets: string[];
  private readonly floors: Map<string, number>;
  private readonly offlineMs: number | undefined;
  private fetchedAt = 0;

  private constructor(
    readonly host: Host,
    readonly source: SecretSource,
    private readonly options: SourceOptions,
    private readonly named: { layers: string[]; references: Reference[] },
  ) {
    this.sets = [...new Set([...named.layers, ...named.references.map(({ set }) => set)])];
    this.floors = versionFloors(options['min-version'], this.sets);
    this.offlineMs = options.offline === undefined ? undefined : parseDuration('--offline', options.offline);
  }

  static async open(host: Host, options: SourceOptions, references: Reference[] = []): Promise<Secrets> {
    const layers = await selectSets(options, { optional: references.length > 0 });
    const policy = { requireMemory: options['require-memory'] ?? false, tell: host.tell };
    return new Secrets(host, await host.openSource(policy), options, { layers, references });
  }

  /** For a start: it retries an unreachable server, and then may fall back on the offline copy. */
  async load(): Promise<SetContent> {
    const { timeout } = this.options;
    const onAwaitGrant =
      timeout === undefined
        ? undefined
        : (set: string): void => this.host.tell(`${set} is not granted yet; waiting for up to ${timeout}`);
    if (this.offlineMs === undefined) return this.fetch(timeout ?? '30s', onAwaitGrant);
    try {
      return await this.fetch(timeout ?? TIMEOUT_WITH_COPY, onAwaitGrant);
    } catch (outage) {
      if (!(outage instanceof UnreachableError)) throw outage;
      try {
        const { opened, ageMs } = await this.source.openKept(this.sets, this.offlineMs);
        const content = this.accept(opened);
        this.host.tell(`${outage.message}; using the offline copy, which is ${describeAge(ageMs)} old`);
        return content;
      } catch (error) {
        if (!hasCode(error, 'no_cache')) throw error;
        this.host.tell((error as Error).message);
        if (timeout !== undefined) throw outage;
        return await this.fetch('30s');
      }
    }
  }

  /** A copy is as old as its last fetch, so a watcher that fetched only changes would let it run out. */
  get isCopyAgeing(): boolean {
    return !!this.offlineMs && Date.now() - this.fetchedAt > Math.min(this.offlineMs / 4, RENEWAL_MS);
  }

  async fetch(timeout: string, onAwaitGrant?: (set: string) => void): Promise<SetContent> {
    const options = { patience: patienceFor(timeout, this.host.tell), keep: this.offlineMs !== undefined };
    const opened = await this.source.fetch(this.sets, { ...options, onAwaitGrant });
    this.fetchedAt = Date.now();
    return this.accept(opened);
  }

  close(): void {
    this.source.close();
  }

  private accept(opened: OpenedSet[]): SetContent {
    for (const { set, version } of opened) {
      const floor = this.floors.get(set) ?? 0;
      if (version >= floor) continue;
      const hint = 'lower --min-version if it is wrong; otherwise the server is holding a version back';
      throw new SealpostError(
        'version_too_old',
        `${set} is at version ${version}, below --min-version ${floor}`,
        hint,
      );
    }
    this.opened = opened;
    const layers = this.named.layers.flatMap((name) => opened.find(({ set }) => set === name)?.content ?? []);
    const shaped = shape(
      layers.flatMap(({ variables }) => variables),
      this.options,
    );
    // A reference asks for one value by name, so it wins over whatever a set holds under that name.
    const all = [...shaped, ...this.named.references.map((reference) => resolveReference(reference, opened))];
    const variables = [...new Map(all.map((variable) => [variable.name, variable])).values()];
    for (const doubt of describeDoubts(variables)) this.host.tell(doubt);
    return { variables, footer: layers.at(-1)?.footer };
  }
}
