import { readdirSync, readFileSync } from 'node:fs';

const REGISTRY = '/proc/sys/fs/binfmt_misc';

/** Whether Linux was taught this format, as it is for QEMU, Rosetta and WSL's Windows programs. */
export function hasBinfmtHandler(file: string, head: Buffer): boolean {
  try {
    return readdirSync(REGISTRY)
      .filter((name) => name !== 'register')
      .some((name) => matches(readFileSync(`${REGISTRY}/${name}`, 'utf8'), file, head));
  } catch {
    return false;
  }
}

function matches(entry: string, file: string, head: Buffer): boolean {
  if (!entry.startsWith('enabled')) return false;
  const field = (name: string): string | undefined => new RegExp(`^${name} (.+)$`, 'm').exec(entry)?.[1];
  const extension = field('extension');
  if (extension !== undefined) return file.endsWith(extension);
  const magic = Buffer.from(field('magic') ?? '', 'hex');
  const mask = Buffer.from(field('mask') ?? '', 'hex');
  const found = head.subarray(Number(field('offset')));
  return (
    magic.length > 0 && magic.every((byte, at) => ((byte ^ (found[at] ?? 0)) & (mask[at] ?? 0xff)) === 0)
  );
}
