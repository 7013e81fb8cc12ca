import { printable, toJson } from '@sealpost/protocol';

export const example = (line: string): string => `\nExample:\n  sealpost-server ${line}`;

export function report(
  json: boolean | undefined,
  data: object,
  lines: string | string[],
  stream: NodeJS.WritableStream = process.stdout,
): void {
  const text = json
    ? toJson(data, 2)
    : [lines]
        .flat()
        .map((line) => printable(line))
        .join('\n');
  stream.write(`${text}\n`);
}
