import { SealpostError, systemCode } from '@sealpost/protocol';

const NO_SUCH_HOST = "give --host one of this computer's own addresses, or 0.0.0.0 for all of them";
const HINTS: Partial<Record<string, string>> = {
  EACCES:
    'a port below 1024 needs a privilege: "sudo sealpost-server install" grants just that one; or choose a higher --port',
  EADDRNOTAVAIL: NO_SUCH_HOST,
  EAFNOSUPPORT: NO_SUCH_HOST,
  ENOTFOUND: NO_SUCH_HOST,
  EAI_AGAIN: NO_SUCH_HOST,
};

export function listenFailure({ host, port }: { host: string; port: number }, cause: unknown): SealpostError {
  const code = systemCode(cause);
  const hint = HINTS[code] ?? 'stop what uses that port, or choose another --port or --host';
  return new SealpostError('listen_failed', `cannot listen on ${host}:${port}: ${code}`, hint, { cause });
}
