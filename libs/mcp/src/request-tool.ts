import { Readable } from 'node:stream';
import type { McpServer } from '@modelcontextprotocol/server';
import { findVariable, type MemberSession, readLimited } from '@sealpost/client';
import { sameEndpoint, SealpostError } from '@sealpost/protocol';
import { Keyring, parseDestination, ProxyRefusal, Upstream } from '@sealpost/blind';
import * as z from 'zod';
import { answer, contentOf, keyField, setField } from './answers.ts';
import type { Host } from './host.ts';

const MARK = '{{secret}}';
const LARGEST_REPLY_BYTES = 2 ** 20;

const input = z.object({
  set: setField,
  key: keyField,
  url: z.url({ protocol: /^https$/ }),
  method: z
    .string()
    .regex(/^[A-Z]+$/)
    .default('GET'),
  headers: z
    .record(z.string(), z.string())
    .default({})
    .describe(
      `By default the bound header gets the key, after "Bearer " if it is Authorization. Write ${MARK} in it for another form.`,
    ),
  body: z.string().optional(),
});

function refused(message: string): SealpostError {
  return new SealpostError(
    'request_refused',
    message,
    'list_keys shows where a key may be used; only a person can change that',
  );
}

async function send(
  session: MemberSession,
  { set, key, method, body, ...request }: z.output<typeof input>,
  signal: AbortSignal,
  tell: Host['tell'],
): Promise<object> {
  const { variables } = await contentOf(session, set);
  const variable = findVariable({ variables }, set, key);
  const url = new URL(request.url);
  const [destination, keyring] = [
    parseDestination(url.host, 443),
    new Keyring(
      [variable],
      variables.map(({ value }) => value),
    ),
  ];
  const binding = variable.bindings?.find((candidate) => sameEndpoint(candidate, destination));
  const [{ placeholder } = { placeholder: '' }] = keyring.keys;
  if (!binding) throw refused(`${key} is not bound to ${url.host}`);
  const given = Object.entries(request.headers).filter(
    ([name]) => !/^(content-length|transfer-encoding)$/i.test(name),
  );
  const headers = {
    [binding.header]: binding.header === 'authorization' ? `Bearer ${placeholder}` : placeholder,
    ...Object.fromEntries(
      given.map(([name, value]) => [name.toLowerCase(), value.replaceAll(MARK, placeholder)]),
    ),
    ...(body !== undefined && { 'content-length': String(Buffer.byteLength(body)) }),
  };
  const upstream = new Upstream(keyring, tell);
  try {
    const outgoing = { method, path: url.pathname + url.search, headers };
    const reply = await upstream.send(
      destination,
      outgoing,
      Readable.from(body ? [body] : []),
      AbortSignal.any([signal, AbortSignal.timeout(60_000)]),
    );
    const bytes = await readLimited(reply.body, LARGEST_REPLY_BYTES, () =>
      refused('the reply passes the limit of 1 MiB'),
    );
    // The placeholder has the value's length and prefix, which the model need not learn.
    const unmarked = (text: string): string => text.replaceAll(placeholder, MARK);
    const lines = reply.headers.flatMap((name, at) =>
      at % 2 === 0 ? [unmarked(`${name}: ${reply.headers[at + 1] ?? ''}`)] : [],
    );
    return { status: reply.status, headers: lines, body: unmarked(bytes.toString()) };
  } catch (error) {
    throw error instanceof ProxyRefusal ? refused(error.message) : error;
  } finally {
    upstream.close();
  }
}

export function addRequestTool(server: McpServer, session: MemberSession, { tell }: Host): void {
  const description =
    'Make an HTTPS request with a key, to a host that it is bound to. The reply comes back without the value. Redirects are not followed.';
  server.registerTool(
    'https_request',
    { description, inputSchema: input, annotations: { openWorldHint: true } },
    (request, { mcpReq }) => answer(() => send(session, request, mcpReq.signal, tell)),
  );
}
