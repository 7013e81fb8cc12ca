import { createReadStream, statSync } from 'node:fs';
import { pipeline, type Readable } from 'node:stream';
import { isatty } from 'node:tty';
import { createGunzip } from 'node:zlib';
import { systemCode, UsageError } from '@sealpost/protocol';
import { damaged, decodeBackup, type Header, isOpenAs, type Row } from '../backup/index.ts';

/** Reads the backup from its start each time that it is called. */
export type Source = (onRow: (row: Row) => unknown) => Promise<Header>;

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** A pipe can be read only once, and a temporary file would hold the TLS key, so what came is kept in memory. */
function replayable(input: Readable): () => Chunks {
  const kept: Buffer[] = [];
  async function* keeping(): AsyncGenerator<Buffer> {
    for await (const chunk of input as AsyncIterable<Buffer>) {
      kept.push(chunk);
      yield chunk;
    }
  }
  return () => (kept.length > 0 ? kept : keeping());
}

function chunksAt(path: string): () => Chunks {
  if (path !== '-' && statSync(path).isFile()) return () => createReadStream(path);
  if (path !== '-' && !isOpenAs(path, 0)) return replayable(createReadStream(path));
  if (isatty(0))
    throw new UsageError('a backup cannot be typed in', 'pipe it in, or name a file with --from');
  return replayable(process.stdin);
}

/** `-` is stdin. */
export function sourceAt(path: string): Source {
  const chunks = chunksAt(path);
  return async (onRow) => {
    try {
      return await decodeBackup(
        pipeline(chunks(), createGunzip({ chunkSize: 2 ** 16 }), () => undefined),
        onRow,
      );
    } catch (cause) {
      throw systemCode(cause).startsWith('Z_') ? damaged('it does not unpack', cause) : cause;
    }
  };
}
