import { quoteForShell, quoteForYaml } from '@sealpost/envfile/quoting';

/** Each makes a value safe at one kind of place. All but url and base64 add the quotes themselves. */
export const FILTERS = {
  json: (value) => JSON.stringify(value),
  yaml: quoteForYaml,
  shell: quoteForShell,
  url: (value) =>
    encodeURIComponent(value).replace(
      /[!'()*]/g,
      (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
    ),
  base64: (value) => Buffer.from(value).toString('base64'),
} satisfies Record<string, (value: string) => string>;
