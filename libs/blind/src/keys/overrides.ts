import type { IncomingHttpHeaders } from 'node:http';

const METHOD_HEADER = /^(x_)?(http_method_override|method_override)$|^x_(http_)?method$/;
const PATH_HEADER = /^x_(original|rewrite)_url$/;
/** `_method` and its kin: the headers' names, `_HttpMethod`, and Google's `$httpMethod` and `$httpHeaders`. */
const METHOD_PARAMETER =
  /^(_+|_*x_)(http_?)?method(_?override)?_*$|^(http_?)?method_?override$|^_http_?headers$/;

/** Servers in the manner of CGI ignore case, and read punctuation and spaces in a name as underscores. */
function folded(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]/g, '_');
}

/** The names that servers may make of one parameter. Some part parameters at `;` too, and IIS decodes `%uXXXX`. */
function parameterNames(query: string): string[] {
  const decoded = query.replace(/%u00([\da-f]{2})/gi, '%$1').replaceAll(';', '&');
  return [...new URLSearchParams(decoded).keys()].flatMap((key) => {
    // PHP ends a name at a NUL, and drops spaces before it. From a later `[` on, it names a part of an array.
    const name = key.replace(/\0[^]*/, '');
    return [name, name.trimStart()].flatMap((form) => [form, form.replace(/(?<=.)\[[^]*/, '')]).map(folded);
  });
}

/** Whether a server might take the request for one with another method. */
export function overridesMethod(query: string, headers: IncomingHttpHeaders): boolean {
  return (
    Object.keys(headers).some((name) => METHOD_HEADER.test(folded(name))) ||
    parameterNames(query).some((name) => METHOD_PARAMETER.test(name))
  );
}

export function overridesPath(headers: IncomingHttpHeaders): boolean {
  return Object.keys(headers).some((name) => PATH_HEADER.test(folded(name)));
}
