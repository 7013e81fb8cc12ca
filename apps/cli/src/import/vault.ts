import { existsSync, readFileSync } from 'node:fs';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { readLimited } from '@sealpost/client';
import { is, isLoopbackHost, LIMITS, SealpostError, systemCode, UsageError } from '@sealpost/protocol';
import { flatten, leavesOf } from './flatten.ts';
import type { Imported } from './reading.ts';
import { readJson } from './syntaxes.ts';

const setting = (name: string): string | undefined =>
  process.env[`VAULT_${name}`] || process.env[`BAO_${name}`] || undefined;
const isMount = is.having({ path: is.string, options: is.having({ version: is.oneOf('2') }) });

function failed(message: string, hint: string): SealpostError {
  return new SealpostError('vault_failed', message, hint);
}

interface Connection {
  address: URL;
  headers: Record<string, string>;
  ca: Buffer | undefined;
}

function connection(): Connection {
  const [text = '', tokenFile, namespace] = [
    setting('ADDR'),
    join(homedir(), '.vault-token'),
    setting('NAMESPACE'),
  ];
  const token =
    setting('TOKEN') ?? (existsSync(tokenFile) ? readFileSync(tokenFile, 'utf8').trim() : undefined);
  if (!/^https?:\/\//.test(text) || !URL.canParse(text) || !token)
    throw new UsageError(
      '--from-vault needs an address and a token',
      'set VAULT_ADDR and VAULT_TOKEN, or BAO_ADDR and BAO_TOKEN',
    );
  const address = new URL(text);
  if (
    address.protocol === 'http:' &&
    !isLoopbackHost(address.hostname) &&
    process.env.SEALPOST_ALLOW_HTTP !== '1'
  ) {
    throw failed(
      'VAULT_ADDR is plain HTTP beyond this computer',
      'use https, or on a private network set SEALPOST_ALLOW_HTTP=1',
    );
  }
  const caFile = setting('CACERT');
  return {
    address,
    ca: caFile === undefined ? undefined : readFileSync(caFile),
    headers: { 'x-vault-token': token, ...(namespace && { 'x-vault-namespace': namespace }) },
  };
}

/** It follows no redirect, so the token goes to the named address alone. */
async function get(
  { address, headers, ca }: Connection,
  path: string,
): Promise<{ status: number; data: unknown }> {
  const url = `${address.href.replace(/\/$/, '')}/v1/${path.split('/').map(encodeURIComponent).join('/')}`;
  const options = { headers, ca, signal: AbortSignal.timeout(30_000) };
  const response = await new Promise<IncomingMessage>((resolve, reject) =>
    (address.protocol === 'http:' ? http : https).get(url, options, resolve).on('error', reject),
  ).catch((error: unknown) => {
    throw failed(
      `cannot reach ${address.origin}: ${systemCode(error)}`,
      'check VAULT_ADDR, and VAULT_CACERT for a private authority',
    );
  });
  const body = await readLimited(response, 4 * LIMITS.setBytes, () =>
    failed('its reply passes the limit of 4 MiB for one set', 'split the secret'),
  );
  const [reply] = response.statusCode === 200 ? readJson(body.toString(), "Vault's reply") : [];
  return { status: response.statusCode ?? 0, data: is.isObject(reply) ? reply.data : undefined };
}

/** `path` is as `vault kv get` takes it. Like that tool, it asks the mount for its version, and takes no answer to mean 1. */
export async function readVault(given: string): Promise<Imported> {
  const path = given.replace(/^\/+|\/+$/g, '');
  const vault = connection();
  const { data: mount } = await get(vault, `sys/internal/ui/mounts/${path}`);
  const { status, data } = await get(
    vault,
    isMount(mount) ? `${mount.path}data/${path.slice(mount.path.length)}` : path,
  );
  const values = isMount(mount) && is.isObject(data) ? data.data : data;
  if (is.isObject(values))
    return {
      source: `Vault KV version ${isMount(mount) ? 2 : 1}`,
      document: { variables: flatten(leavesOf(values, path), path) },
    };
  if (status === 403) throw failed(`Vault denies access to ${path}`, 'check VAULT_TOKEN and its policy');
  throw failed(
    status === 404 ? `Vault has no secret at ${path}` : `Vault answered with status ${status}`,
    'give the path as "vault kv get" takes it, on the active node',
  );
}
