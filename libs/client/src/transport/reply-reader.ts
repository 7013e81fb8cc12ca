export interface HttpReply {
  status: number;
  /** By lower-case name. */
  headers: Map<string, string>;
  body: string;
  /** The body's bytes, where the reply says that they are gzip. */
  gzip?: Buffer;
  /** Whether the connection may carry another request. */
  reusable: boolean;
}

const LARGEST_HEAD_BYTES = 64 * 1024;
const LARGEST_REPLY_BYTES = 256 * 1024 * 1024;

export function failure(reason: string): Error {
  return Object.assign(new Error(reason), { code: reason });
}

function notHttp(): Error {
  return failure('what answers there does not speak HTTP');
}

/** Leaves a reply as it is if it does not unpack, or would pass the limit. */
export function unpacked(reply: HttpReply): HttpReply {
  if (!reply.gzip) return reply;
  try {
    const { gunzipSync } = process.getBuiltinModule('node:zlib');
    const body = gunzipSync(reply.gzip, { maxOutputLength: LARGEST_REPLY_BYTES }).toString();
    return { ...reply, body, headers: new Map([...reply.headers, ['content-encoding', 'identity']]) };
  } catch {
    return reply;
  }
}

/** Reads one HTTP/1.1 reply from the bytes of a connection. Nothing in it is trusted, and all of it is bounded. */
export class ReplyReader {
  private pending: Buffer = Buffer.alloc(0);
  private head: Omit<HttpReply, 'body'> | undefined;
  private readonly body: Buffer[] = [];
  private received = 0;
  private chunked = false;
  private inTrailers = false;
  /** What is left of the body or of the current chunk. Infinity runs until the connection ends. */
  private left = 0;

  /** Gives the reply once it is whole. */
  push(bytes: Buffer): HttpReply | undefined {
    if ((this.received += bytes.length) > LARGEST_REPLY_BYTES) throw failure('its reply is too large');
    this.pending = this.pending.length > 0 ? Buffer.concat([this.pending, bytes]) : bytes;
    while (!this.head) {
      const text = this.takeUpTo('\r\n\r\n');
      if (text === undefined) return undefined;
      this.readHead(text);
    }
    for (;;) {
      const piece = this.pending.subarray(0, Math.min(this.left, this.pending.length));
      if (piece.length > 0) this.body.push(piece);
      [this.pending, this.left] = [this.pending.subarray(piece.length), this.left - piece.length];
      if (this.left > 0) return undefined;
      const line = this.chunked ? this.takeUpTo('\r\n') : '';
      if (line === undefined) return undefined;
      if (line === '' && (!this.chunked || this.inTrailers)) return this.reply(this.head);
      if (line === '' || this.inTrailers) continue;
      if (!/^[0-9a-f]{1,8}([ ;]|$)/i.test(line)) throw notHttp();
      this.left = Number.parseInt(line, 16);
      this.inTrailers = this.left === 0;
    }
  }

  end(): HttpReply {
    if (this.head && this.left === Infinity) return this.reply(this.head);
    throw failure('the connection was closed');
  }

  private takeUpTo(mark: string): string | undefined {
    const end = this.pending.indexOf(mark);
    if (end < 0 && this.pending.length > LARGEST_HEAD_BYTES) throw notHttp();
    if (end < 0) return undefined;
    const text = this.pending.toString('latin1', 0, end);
    this.pending = this.pending.subarray(end + mark.length);
    return text;
  }

  private readHead(text: string): void {
    const [first = '', ...lines] = text.split('\r\n');
    const status = Number(/^HTTP\/1\.[01] (\d{3})/.exec(first)?.[1]);
    if (Number.isNaN(status)) throw notHttp();
    if (status < 200) return;
    const headers = new Map(
      lines.map((line) => [
        line.slice(0, line.indexOf(':')).toLowerCase(),
        line.slice(line.indexOf(':') + 1).trim(),
      ]),
    );
    const length = headers.get('content-length');
    if (length !== undefined && !/^\d{1,15}$/.test(length)) throw notHttp();
    this.chunked = headers.get('transfer-encoding')?.toLowerCase() === 'chunked';
    this.left = this.chunked || status === 204 || status === 304 ? 0 : Number(length ?? Infinity);
    const closes = first.startsWith('HTTP/1.0') || headers.get('connection')?.toLowerCase() === 'close';
    this.head = { status, headers, reusable: !closes && this.left !== Infinity };
  }

  private reply(head: Omit<HttpReply, 'body'>): HttpReply {
    const bytes = Buffer.concat(this.body);
    return {
      ...head,
      ...(head.headers.get('content-encoding') === 'gzip'
        ? { body: '', gzip: bytes }
        : { body: bytes.toString() }),
      reusable: head.reusable && this.pending.length === 0,
    };
  }
}
