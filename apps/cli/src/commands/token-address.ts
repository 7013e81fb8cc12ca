import { isOnLoopback, type MemberSession } from '@sealpost/client';
import { warn } from '../terminal/output.ts';

/** A token carries the stored address, which its holder may be unable to reach. */
export function warnOfTokenAddress({ address: { url }, serverUrl }: MemberSession): void {
  const remedy = 'first run "sealpost relocate URL"';
  if (isOnLoopback(url))
    warn(
      `this token names ${url}, a loopback address that works on this computer only; for another one, ${remedy}`,
    );
  else if (new URL(url).origin !== new URL(serverUrl).origin)
    warn(`this token names ${url}, and not the address in SEALPOST_SERVER; to change that, ${remedy}`);
}
