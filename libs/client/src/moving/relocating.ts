import type { TeamAnchor } from '@sealpost/crypto';
import type { Home } from '../store/home.ts';
import { changeAddress } from '../store/identity-files.ts';
import { movedTo, overridingUrl, type StoredAddress } from '../transport/address.ts';
import { type Asker, checkHoldsTeam, identifyHost, parseAddress } from './probing.ts';

export interface Destination {
  url: string;
  pin: string | undefined;
  /** Is told what was found at an address given without a pin, and throws to decline. */
  approve: (finding: string) => Promise<void>;
}

export interface Relocated {
  team: string;
  server: string;
  pin: string | null;
  previousServer: string;
  restorePending: boolean;
}

export function describeFinding(found: StoredAddress, before: StoredAddress): string {
  const { url, pin, ca } = found;
  if (url.startsWith('http:')) return `${url} speaks plain HTTP, so nothing shows who answers there`;
  if (pin === null)
    return `${url} has a certificate from ${ca ? 'your private' : 'a trusted'} authority, so no key will be pinned`;
  return pin === before.pin
    ? `${url} holds the TLS key that is pinned already, ${pin}`
    : `${url} holds a TLS key that nobody vouches for, ${pin}; compare it with the pin in the server's log`;
}

export async function identifyDestination(
  { url, pin, approve }: Destination,
  before: StoredAddress,
): Promise<StoredAddress> {
  const given = parseAddress(url, pin);
  if (given.pin !== null) return given;
  const found = await identifyHost(given.url, before.ca);
  await approve(describeFinding(found, before));
  return found;
}

/** What is left to do or to know after a relocation, as sentences. */
export function relocationNotes({ server, restorePending }: Relocated): string[] {
  const overriding = overridingUrl();
  return [
    ...(restorePending ? ['That server awaits an admin: sealpost admin accept-restore'] : []),
    ...(overriding && overriding !== server
      ? ['SEALPOST_SERVER still names another address: unset it.']
      : []),
  ];
}

/** Stores another address for the same team. Keys, remembered heads and offline copies stay as they are. */
export async function relocate(
  home: Home,
  { team, server: before }: TeamAnchor & { server: StoredAddress },
  asker: Asker,
  destination: Destination,
): Promise<Relocated> {
  const address = await identifyDestination(destination, before);
  const { restorePending } = await checkHoldsTeam(address, asker);
  await changeAddress(home, team, (stored) => movedTo(stored, address, Date.now()));
  return { team, server: address.url, pin: address.pin, previousServer: before.url, restorePending };
}
