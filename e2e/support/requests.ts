import { authorizationFor } from '@sealpost/crypto';

export async function newNonce(url) {
  return (await fetch(`${url}/v1/nonce`)).headers.get('sealpost-nonce');
}

/** A request as a client would sign it, which a test can change, or send twice. */
export async function signedRequest(url, team, signer, { method, path }, body, nonce?) {
  const text = body === undefined ? '' : JSON.stringify(body);
  const headers = signer
    ? {
        authorization: authorizationFor(signer, { team, method, path }, nonce ?? (await newNonce(url)), text),
      }
    : {};
  return { url: url + path, method, headers, body: text || undefined };
}

/** Gives `ok`, or the code of the refusal. */
export async function outcomeOf({ url, ...request }) {
  const response = await fetch(url, request);
  const text = await response.text();
  return response.ok ? 'ok' : JSON.parse(text).error.code;
}
