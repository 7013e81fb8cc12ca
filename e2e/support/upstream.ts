import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createPlainServer } from 'node:http';
import { createServer } from 'node:https';
import { text } from 'node:stream/consumers';

/** Echoes the request's credentials in a header and in the body, as a careless API does. */
function echo({ headers, body }, response) {
  const credentials = headers.authorization ?? headers['x-api-key'] ?? '';
  response.writeHead(200, { 'x-echo': credentials }).end(JSON.stringify({ credentials, body }));
}

/** An API on loopback that keeps what it was sent: HTTPS with a certificate, plain HTTP without. */
export async function startUpstream(certificate?, routes = {}) {
  const seen = [];
  const server = certificate
    ? createServer({ cert: readFileSync(certificate.cert), key: readFileSync(certificate.key) })
    : createPlainServer();
  server.on('request', async (request, response) => {
    const { method, url, headers } = request;
    const got = { method, url, headers, body: await text(request) };
    seen.push(got);
    await (routes[url] ?? echo)(got, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${server.address().port}`;
  return {
    host,
    url: `http${certificate ? 's' : ''}://${host}`,
    seen,
    stop: () => server.close().closeAllConnections(),
  };
}
