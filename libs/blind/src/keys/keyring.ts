import type { IncomingHttpHeaders } from 'node:http';
import {
  type HostBinding,
  matchesPattern,
  sameEndpoint,
  SealpostError,
  type Variable,
} from '@sealpost/protocol';
import { authorityOf, type Destination } from '../proxy/addresses.ts';
import { ProxyRefusal } from '../proxy/refusal.ts';
import { isOrdinary, textsToHide } from '../scrubbing/hidden-texts.ts';
import { Targets } from '../scrubbing/scrubber.ts';
import { overridesMethod, overridesPath } from './overrides.ts';
import { placeholderFor } from './placeholders.ts';

export interface Outgoing {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
}

interface BoundKey {
  name: string;
  value: string;
  placeholder: string;
  bindings: HostBinding[];
}

/** Servers resolve these in ways of their own, so a path with one cannot be held to a pattern. */
const PATH_TRICK = /(^|\/)\.\.?(\/|$)|\/\/|[\\;#]|%(2[ef5]|5c|3b|00)/i;

function allows({ methods, paths }: HostBinding, { method, path, headers }: Outgoing): boolean {
  const [bare = '', query = ''] = path.split(/\?(.*)/);
  const plainPath = !PATH_TRICK.test(bare) && !overridesPath(headers);
  return (
    method !== 'TRACE' &&
    (methods.length === 0 || (methods.includes(method) && !overridesMethod(query, headers))) &&
    (paths.length === 0 || (plainPath && paths.some((pattern) => matchesPattern(pattern, bare))))
  );
}

/** The bound keys of one run: where each may go, and what stands in for it. */
export class Keyring {
  readonly keys: BoundKey[];
  private readonly hidden: [string, string][];
  private readonly usualTargets: Targets;

  /** A reply may also hold `withheld` values, as when a hosting API lists an app's settings. */
  constructor(variables: readonly Variable[], withheld: readonly string[] = []) {
    this.keys = variables.flatMap(({ name, value, bindings }) =>
      bindings?.length ? [{ name, value, bindings, placeholder: placeholderFor(value) }] : [],
    );
    const unfit = this.keys.find(({ value }) => textsToHide(value).length === 0 || /[^ -~]/.test(value));
    if (unfit)
      throw new SealpostError(
        'bad_binding',
        `${unfit.name} is too short to hide, or is not one line of ASCII`,
        `unbind it: sealpost secrets unbind ${unfit.name}`,
      );
    const replacing = (value: string, replacement: string): [string, string][] =>
      textsToHide(value).flatMap((text) => (text.includes('\n') ? [] : [[text, replacement]]));
    this.hidden = [
      ...withheld
        .flatMap((value) => (isOrdinary(value) ? [] : replacing(value, '***')))
        .filter(([text]) => !isOrdinary(text)),
      ...this.keys.flatMap(({ value, placeholder }) => replacing(value, placeholder)),
    ];
    this.usualTargets = new Targets(this.hidden);
  }

  holdsSecret(text: string): boolean {
    return this.hidden.some(([secret]) => text.includes(secret));
  }

  isBound(destination: Destination): boolean {
    return this.keys.some(({ bindings }) => bindings.some((binding) => sameEndpoint(binding, destination)));
  }

  boundHosts(): string[] {
    return [
      ...new Set(this.keys.flatMap(({ bindings }) => bindings.map((binding) => authorityOf(binding, 443)))),
    ];
  }

  /** Puts real values where their placeholders stand, in bound headers alone. Gives what to scrub from the reply. */
  inject(
    destination: Destination,
    request: Outgoing,
  ): { headers: IncomingHttpHeaders; used: string[]; targets: Targets } {
    const headers = { ...request.headers };
    const [used, encoded] = [[] as string[], [] as [string, string][]];
    for (const { name, value, placeholder, bindings } of this.keys) {
      const here = bindings.filter((binding) => sameEndpoint(binding, destination));
      for (const header of new Set(here.map((binding) => binding.header))) {
        const text = String(headers[header] ?? '');
        const basic = /^basic +(\S+)$/i.exec(text)?.[1];
        const plain =
          basic && !text.includes(placeholder) ? Buffer.from(basic, 'base64').toString('latin1') : text;
        if (!plain.includes(placeholder)) continue;
        const fitting = here.filter((binding) => binding.header === header);
        if (!fitting.some((binding) => allows(binding, request))) {
          const rules = fitting.map(
            ({ methods, paths }) =>
              `${methods.join('|') || 'any method but TRACE'} ${paths.join('|') || 'any path'}`,
          );
          throw new ProxyRefusal(
            403,
            `${name} may be used at ${destination.host} only for ${rules.join(', or ')}; a person can change that with "sealpost secrets bind"`,
          );
        }
        const filled = plain.replaceAll(placeholder, () => value);
        const credentials = Buffer.from(filled, 'latin1').toString('base64');
        headers[header] = plain === text ? filled : `Basic ${credentials}`;
        if (plain !== text)
          encoded.push(
            ...textsToHide(credentials.replace(/=+$/, '')).map((form): [string, string] => [
              form,
              placeholder,
            ]),
          );
        used.push(name);
      }
    }
    return {
      headers,
      used,
      targets: encoded.length > 0 ? new Targets([...this.hidden, ...encoded]) : this.usualTargets,
    };
  }
}
