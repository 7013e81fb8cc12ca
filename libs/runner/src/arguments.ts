import { parseArgs, type ParseArgsOptionsConfig } from 'node:util';
import { suggest, UsageError } from '@sealpost/protocol';

type Parsed<Options extends ParseArgsOptionsConfig> = ReturnType<
  typeof parseArgs<{ args: string[]; options: Options; allowPositionals: true }>
>;

/** Node's own parser, with errors that never repeat an argument: it may be a token. */
export function parseFlags<const Options extends ParseArgsOptionsConfig>(
  args: string[],
  options: Options,
  help: string,
): Parsed<Options> {
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind !== 'option') continue;
    const option = Object.hasOwn(options, token.name) ? options[token.name] : undefined;
    const flag = token.rawName.slice(0, 40);
    if (!option) {
      throw new UsageError(
        `there is no option ${flag}`,
        suggest(
          flag,
          Object.keys(options).map((name) => `--${name}`),
          `see "${help}"`,
        ),
      );
    }
    const lacksValue = token.value === undefined || (!token.inlineValue && /^-./.test(token.value));
    if (option.type === 'string' && lacksValue)
      throw new UsageError(`${flag} needs a value`, `see "${help}"`);
    if (option.type === 'boolean' && token.value !== undefined)
      throw new UsageError(`${flag} takes no value`, `see "${help}"`);
  }
  return parseArgs({ args, options, allowPositionals: true });
}
