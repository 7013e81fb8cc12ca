import { quoteForShell, quoteForUrl, quoteForYaml } from '@sealpost/envfile/quoting';

/** Each makes a value safe at one kind of place. All but url and base64 add the quotes themselves. */
export const FILTERS = {
  json: (value) => JSON.stringify(value),
  yaml: quoteForYaml,
  shell: quoteForShell,
  url: quoteForUrl,
  base64: (value) => Buffer.from(value).toString('base64'),
} satisfies Record<string, (value: string) => string>;
