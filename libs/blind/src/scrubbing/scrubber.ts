import { Transform, type TransformCallback } from 'node:stream';

interface Target {
  bytes: Buffer;
  replacement: Buffer;
}

/** Texts to replace, indexed by their first two bytes. Each must be at least that long. */
export class Targets {
  readonly byStart = new Map<number, Target[]>();
  readonly starts = new Uint8Array(65_536);
  readonly firsts = new Uint8Array(256);
  readonly longest: number;

  constructor(replacements: Iterable<readonly [text: string | Buffer, replacement: string]>) {
    const targets = [...new Map(replacements)].map(([text, replacement]) => ({
      bytes: Buffer.from(text),
      replacement: Buffer.from(replacement),
    }));
    for (const target of targets.sort((left, right) => right.bytes.length - left.bytes.length)) {
      const start = target.bytes.readUInt16BE(0);
      this.starts[start] = this.firsts[start >> 8] = 1;
      const group = this.byStart.get(start) ?? [];
      this.byStart.set(start, group);
      group.push(target);
    }
    this.longest = targets[0]?.bytes.length ?? 0;
  }

  /** The longest target at `at`; or 'maybe', if the data ends inside one and more is to come. */
  matchAt(data: Buffer, at: number, final: boolean): Target | 'maybe' | undefined {
    const first = data[at] ?? 0;
    if (at + 1 === data.length) return !final && this.firsts[first] ? 'maybe' : undefined;
    const start = (first << 8) | (data[at + 1] ?? 0);
    if (!this.starts[start]) return undefined;
    for (const target of this.byStart.get(start) ?? []) {
      const length = Math.min(target.bytes.length, data.length - at);
      if (data.compare(target.bytes, 0, length, at, at + length) !== 0) continue;
      if (length === target.bytes.length) return target;
      if (!final) return 'maybe';
    }
    return undefined;
  }
}

/** Replaces texts in a stream, across chunks. It holds back only what could be the start of one, and never on a timer. */
export class Scrubber extends Transform {
  private held: Buffer = Buffer.alloc(0);
  /** How many of the held bytes belong to a text that has been replaced already. */
  private covered = 0;

  /**
   * What is held back tells a reader how a text starts. For one who must not learn that, `evenly` holds back the
   * end of every unfinished line alike; no text may then hold a line feed.
   */
  constructor(
    private readonly targets: Targets,
    private readonly options = { evenly: false },
  ) {
    super();
  }

  static whole(targets: Targets, data: Buffer): Buffer {
    return new Scrubber(targets).scrub(data, true);
  }

  override _transform(chunk: Buffer, _: unknown, done: TransformCallback): void {
    done(null, this.scrub(chunk, false));
  }

  override _flush(done: TransformCallback): void {
    done(null, this.scrub(Buffer.alloc(0), true));
  }

  private scrub(chunk: Buffer, final: boolean): Buffer {
    const data = this.held.length > 0 ? Buffer.concat([this.held, chunk]) : chunk;
    const pieces: Buffer[] = [];
    let [done, at] = [this.covered, 0];
    const end =
      this.options.evenly && !final
        ? Math.max(data.lastIndexOf('\n') + 1, data.length - this.targets.longest)
        : data.length;
    for (; at < end; at++) {
      const match = this.targets.matchAt(data, at, final);
      if (match === 'maybe') break;
      if (!match) continue;
      // Texts that overlap become one replacement, so that no end of either shows.
      if (at >= done) pieces.push(data.subarray(done, at), match.replacement);
      done = Math.max(done, at + match.bytes.length);
    }
    pieces.push(data.subarray(done, at));
    [this.held, this.covered] = [data.subarray(at), Math.max(0, done - at)];
    return Buffer.concat(pieces);
  }
}
