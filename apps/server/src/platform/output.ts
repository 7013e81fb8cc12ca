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

/** `others` are data folders that may hold the team that was meant. */
export function foundingLines(token: string, others: string[]): string[] {
  return [
    ...others.flatMap((folder) => [
      `Warning: there is another data folder, ${folder}. Founding a team here would make a second, blank one.`,
      'If your team is in that folder, name it with --data-dir, as its owner or as root and without DATABASE_URL.',
      '',
    ]),
    'This server has no team yet. To found one, run this on your laptop:',
    '',
    `  sealpost init --token ${token} --name admin`,
  ];
}
