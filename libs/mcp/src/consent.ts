import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { readLimited } from '@sealpost/client';
import { checkHost, checkOrigin, HEADERS } from '@sealpost/loopback';
import { LIMITS, SealpostError } from '@sealpost/protocol';
import type { Browser } from './host.ts';

const PATIENCE_MS = 5 * 60_000;
/** An opener reports success even when its browser may not read the page. */
const OPENING_MS = 60_000;

// With no referrer at all, a browser would not name the form's origin either.
const PAGE_HEADERS = {
  ...HEADERS,
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': "default-src 'none'; form-action 'self'; frame-ancestors 'none'",
  'referrer-policy': 'same-origin',
};

const page = (body: string): string =>
  `<!doctype html><meta name="color-scheme" content="light dark"><title>Sealpost</title><h1>Sealpost</h1>${body}`;

function form(question: string, wantsValue: boolean): string {
  const field = wantsValue
    ? '<p><label>Value <input type="password" name="value" size="60" autocomplete="off" required autofocus></label></p>'
    : '';
  const buttons =
    '<button name="answer" value="allow">Allow</button> <button name="answer" value="refuse" formnovalidate>Refuse</button>';
  const text = question.replace(/[<&]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  return page(`<form method="post"><p>${text} The agent will not see it.</p>${field}${buttons}</form>`);
}

function declined(message: string): SealpostError {
  return new SealpostError(
    'not_confirmed',
    `${message}, so nothing was written`,
    'the person can run "sealpost secrets set" themselves',
  );
}

let asking = false;

/** Asks on a one-time page whose address goes to the person's browser and never to the model. Gives what they typed. */
export async function askPerson(
  browser: Browser,
  { question, wantsValue }: { question: string; wantsValue: boolean },
  signal: AbortSignal,
): Promise<string> {
  if (asking) throw declined('another question is still open');
  asking = true;
  const server = createServer();
  const clearUp = (): void => browser.clearUp();
  process.on('exit', clearUp);
  let unopened: NodeJS.Timeout | undefined;
  try {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const own = new URL(
      `http://127.0.0.1:${(server.address() as AddressInfo).port}/${randomBytes(32).toString('hex')}`,
    );
    const answerIn = async (request: IncomingMessage): Promise<URLSearchParams | undefined> => {
      checkHost(request, own);
      if (request.url !== own.pathname) throw declined('the address was wrong');
      clearTimeout(unopened);
      clearUp();
      if (request.method !== 'POST') return undefined;
      checkOrigin(request, own);
      return new URLSearchParams(
        String(await readLimited(request, LIMITS.setBytes, () => declined('the value is too long'))),
      );
    };
    const fields = await new Promise<URLSearchParams>((resolve, reject) => {
      server.on('request', (request, response) => {
        answerIn(request).then(
          (given) =>
            response
              .writeHead(200, PAGE_HEADERS)
              .end(
                given ? page('<p>Done. You can close this page.</p>') : form(question, wantsValue),
                () => given && resolve(given),
              ),
          () => response.writeHead(404).end(),
        );
      });
      setTimeout(() => reject(declined('the person did not answer')), PATIENCE_MS).unref();
      unopened = setTimeout(() => reject(declined('no browser opened the page')), OPENING_MS);
      const cancel = (): void => reject(declined('the request was cancelled'));
      if (signal.aborted) return cancel();
      signal.addEventListener('abort', cancel);
      browser.open(own.href, () => reject(declined('there is no browser here to ask the person in')));
    });
    if (fields.get('answer') !== 'allow') throw declined('the person refused');
    return fields.get('value') ?? '';
  } finally {
    asking = false;
    server.close().closeAllConnections();
    clearTimeout(unopened);
    process.off('exit', clearUp);
    clearUp();
  }
}
