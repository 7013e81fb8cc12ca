import { type Format, writeFormat } from '@sealpost/envfile';

/** One value as `export` spells it: what stands between the name and the end of the line. */
function spelling(format: Format, lead: string): (value: string) => string {
  return (value) => writeFormat(format, { variables: [{ name: 'V', value }] }).slice(lead.length, -1);
}

/** Each gives a whole literal of its language, quotes included, so that a value can never end it early. */
export const FILTERS = {
  json: (text: string): string => JSON.stringify(text),
  yaml: spelling('yaml', 'V: '),
  shell: spelling('shell', 'export V='),
  url: (text: string): string =>
    encodeURIComponent(text).replace(
      /[!'()*]/g,
      (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
    ),
  base64: (text: string): string => Buffer.from(text).toString('base64'),
};
