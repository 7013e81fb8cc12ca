export type ReadAt = (position: number, length: number) => Buffer;

/** The `e_machine` values that each processor runs. On others, any is given the benefit of the doubt. */
const MACHINES: Partial<Record<string, number[]>> = {
  x64: [62, 3],
  ia32: [3, 62],
  arm64: [183, 40],
  arm: [40, 183],
  ppc64: [21],
  s390x: [22],
  riscv64: [243],
  loong64: [258],
};
const PROGRAM_TYPES = [2, 3];
const PT_LOAD = 1;
const PT_INTERP = 3;
const PATH_MAX = 4096;

/** Where the fields lie, in the file's header and in each segment's. */
const LAYOUT_32 = { word: 4, table: 28, entrySize: 42, entries: 44, entry: 32, offset: 4, size: 16 };
const LAYOUT_64 = { word: 8, table: 32, entrySize: 54, entries: 56, entry: 56, offset: 8, size: 32 };

export function isElf(head: Buffer): boolean {
  return head.toString('latin1', 0, 4) === '\x7fELF';
}

/** Whether this is a whole program for this processor, and which loader it asks for. */
export function inspectElf(head: Buffer, read: ReadAt): { runs: boolean; loader?: string } {
  const refused = { runs: false };
  if (head.length < 64) return refused;
  const layout = head[4] === 2 ? LAYOUT_64 : LAYOUT_32;
  const field = (bytes: Buffer, at: number, length: number): number => {
    const digits = [...bytes.subarray(at, at + length)];
    return (head[5] === 2 ? digits : digits.reverse()).reduce((sum, digit) => sum * 256 + digit, 0);
  };
  if (!PROGRAM_TYPES.includes(field(head, 16, 2))) return refused;
  if (MACHINES[process.arch]?.includes(field(head, 18, 2)) === false) return refused;
  if (field(head, layout.entrySize, 2) !== layout.entry) return refused;

  const reaches = (end: number): boolean => Number.isSafeInteger(end) && read(end - 1, 1).length === 1;
  const start = field(head, layout.table, layout.word);
  const length = field(head, layout.entries, 2) * layout.entry;
  if (length === 0 || length > 65_536 || !reaches(start + length)) return refused;
  const table = read(start, length);
  let loader: string | undefined;
  for (let at = 0; at < length; at += layout.entry) {
    const type = field(table, at, 4);
    if (type !== PT_LOAD && type !== PT_INTERP) continue;
    const offset = field(table, at + layout.offset, layout.word);
    const size = field(table, at + layout.size, layout.word);
    if (size > 0 && !reaches(offset + size)) return refused;
    if (type !== PT_INTERP) continue;
    const path = read(offset, Math.min(size, PATH_MAX));
    if (size > PATH_MAX || path.at(-1) !== 0) return refused;
    loader ??= path.toString('utf8', 0, path.indexOf(0));
  }
  return { runs: true, loader };
}
