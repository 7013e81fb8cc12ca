import { suggest } from '@sealpost/protocol';
import { Context, type Emitter, LiquidError, Tokenizer, toValueSync, TypeGuards } from 'liquidjs';
import { TextFault } from '../disk/faults.ts';
import { LARGEST_FILE_MIB } from '../disk/read.ts';
import { FILTERS } from '../values/filters.ts';
import type { Values } from '../values/values.ts';
import { carry, fileBytesOf, holdsBytes } from './bytes.ts';
import { FILE_TAGS, liquid, LONGEST_RENDER_MS, MOST_CHARACTERS, NotText, textFrom } from './liquid.ts';

const RAW_HINT = 'to keep such text as it is, put it between {% raw %} and {% endraw %}';
const BASE64_HINT = 'where only text fits, write {{ NAME | base64 }}';

class OutputTooLarge extends Error {}

class BoundedOutput implements Emitter {
  buffer = '';

  write(value: unknown): void {
    this.buffer += textFrom(value);
    if (this.buffer.length > MOST_CHARACTERS) throw new OutputTooLarge();
  }
}

/**
 * Liquid's own errors have no codes, so their messages pick the wording. They quote the template and may quote
 * values, so they are never passed on.
 */
function explain(error: LiquidError, names: Iterable<string>): [cause: string, hint: string] {
  const message = error.originalError?.message ?? error.message;
  if (error.originalError instanceof NotText)
    return [`the filter ${error.originalError.filter} takes text, and this value is binary`, BASE64_HINT];
  if (error.name === 'UndefinedVariableError') {
    const written = error.token.getText();
    const name = /^(?:\[["'])?([\w.-]{1,200})(?:["']\])?$/.exec(written)?.[1];
    if (name === undefined) return ['this looks up a name that is not there', 'check what the brackets hold'];
    const all = [...names];
    if (all.includes(name)) return [`${name} has a dot in its name`, `write it as ["${name}"]`];
    return [`there is no variable ${name}`, suggest(name, all, 'add it to the set, or use | default: "…"')];
  }
  if (
    error.originalError instanceof OutputTooLarge ||
    /^[\w ]+ limit exceeded|^Invalid string length/.test(message)
  ) {
    const limits = `${LONGEST_RENDER_MS / 1000} seconds or ${LARGEST_FILE_MIB} MiB`;
    return [`the template takes more than ${limits}`, 'check its loops'];
  }
  if (error.name === 'RenderError')
    return ['a filter or tag cannot work with what it is given', 'check its input'];
  const filter = /^undefined filter: (\w{1,40})/.exec(message)?.[1];
  if (filter !== undefined) {
    const ours = `use ${Object.keys(FILTERS).join(', ')} or one of Liquid's`;
    return [`there is no filter ${filter}`, suggest(filter, Object.keys(FILTERS), ours)];
  }
  const tag = /^tag "(\w{1,40})" not found/.exec(message)?.[1];
  if (tag !== undefined && FILE_TAGS.includes(tag)) {
    return [`${tag} is not allowed: a template cannot read other files`, 'paste that text in'];
  }
  if (tag !== undefined) return [`the tag ${tag} is unknown or out of place`, RAW_HINT];
  if (/ not closed/.test(message)) return ['what opens here is never closed', `close it; ${RAW_HINT}`];
  return ['this is not valid Liquid', `write a variable as {{ NAME }}; ${RAW_HINT}`];
}

/** Liquid reads `{{ KEY json }}` as `{{ KEY }}`, which would leave the value unquoted without a word. */
function refuseStrayWords(template: string): void {
  let inComment = false;
  for (const token of new Tokenizer(template).readTopLevelTokens(liquid.options)) {
    if (TypeGuards.isTagToken(token) && /^(end)?comment$/.test(token.name))
      inComment = token.name === 'comment';
    if (inComment || !TypeGuards.isOutputToken(token)) continue;
    const { postfix } = new Tokenizer(token.content).readExpression();
    if (postfix.length > 1 && !postfix.some(TypeGuards.isOperatorToken))
      throw new TextFault(token.begin, 'a word follows the name', 'write a filter as {{ NAME | json }}');
  }
}

function fill(template: string, secrets: Values): string {
  const texts = [...secrets].map(
    ([name, value]) => [name, typeof value === 'string' ? value : carry(value)] as const,
  );
  // Liquid would answer a missing `size` with the number of variables.
  const globals = { size: undefined, ...Object.fromEntries(texts) };
  const output = new BoundedOutput();
  try {
    const parts = liquid.parse(template);
    refuseStrayWords(template);
    const context = new Context(globals, liquid.options, { sync: true, globals }, { liquid });
    toValueSync(liquid.renderer.renderTemplates(parts, context, output));
  } catch (error) {
    if (error instanceof TextFault) throw error;
    if (!LiquidError.is(error)) throw new TextFault(0, 'the template is nested too deeply', 'simplify it');
    throw new TextFault(error.token.begin, ...explain(error, secrets.keys()));
  }
  return output.buffer;
}

/** Fills one Liquid template. Throws a `TextFault`. */
export function fillFile(template: string, secrets: Values): Buffer {
  return fileBytesOf(fill(template, secrets));
}

/** Like `fillFile`, for a place that holds only text. */
export function fillText(template: string, secrets: Values): string {
  const text = fill(template, secrets);
  if (holdsBytes(text))
    throw new TextFault(0, 'this value is binary, and the file holds only text', BASE64_HINT);
  return text;
}
