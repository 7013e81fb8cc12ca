import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { FastifyReply } from 'fastify';

/** Below this, a client's loading of zlib costs more than the bytes do. */
const SHORTEST_BYTES = 256 * 1024;

/** Only for a reply that holds no secret, since a compressed length tells of the content. */
export async function compressedIfLong(reply: FastifyReply, data: object): Promise<Buffer> {
  const json = Buffer.from(JSON.stringify(data));
  void reply.type('application/json; charset=utf-8');
  if (json.length < SHORTEST_BYTES || reply.request.headers['accept-encoding'] !== 'gzip') return json;
  const packed = await promisify(gzip)(json, { level: 1 });
  void reply.header('content-encoding', 'gzip');
  return packed;
}
