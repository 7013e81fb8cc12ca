import { closeSync, openSync, readSync } from 'node:fs';
import { notExecutable } from '../start/failures.ts';
import type { TargetUser } from '../start/user.ts';
import { hasBinfmtHandler } from './binfmt.ts';
import { inspectElf, isElf, type ReadAt } from './elf.ts';
import { permissionProblem, type Problem } from './permission.ts';

/** How much of a file Linux reads to tell its format. */
const HEAD_BYTES = 256;
const NESTED_SCRIPTS = 5;
const MACH_O = /^(cffaedfe|cefaedfe|cafebabe|cafebabf)/;

type Format = 'complete' | { needs: 'interpreter' | 'loader'; path: string } | Problem;

/** Follows `#!` lines and the ELF loader as the kernel will, and throws where it would fail. */
export function checkFormat(program: string, user?: TargetUser): void {
  let file = program;
  let subject = 'it';
  for (let links = 0; ; links++) {
    const format = readFormat(file);
    if (format === 'complete') return;
    if ('cause' in format) throw notExecutable(program, `${subject} ${format.cause}`, format.hint);
    if (links >= NESTED_SCRIPTS + (format.needs === 'loader' ? 1 : 0)) {
      throw notExecutable(program, 'it leads from script to script', 'name a real program after #!');
    }
    file = format.path;
    subject = `its ${format.needs} ${file}`;
    const problem = permissionProblem(file, user);
    if (problem) throw notExecutable(program, `${subject} ${problem.cause}`, problem.hint);
  }
}

function readFormat(file: string): Format {
  let descriptor: number;
  try {
    descriptor = openSync(file, 'r');
  } catch {
    // A program may be executable without being readable.
    return 'complete';
  }
  try {
    return formatOf(file, (position, length) => {
      const bytes = Buffer.alloc(length);
      return bytes.subarray(0, readSync(descriptor, bytes, 0, length, position));
    });
  } finally {
    closeSync(descriptor);
  }
}

function formatOf(file: string, read: ReadAt): Format {
  const head = read(0, HEAD_BYTES);
  const text = head.toString();
  if (text.startsWith('#!')) return scriptFormat(text, head.length === HEAD_BYTES);
  if (process.platform === 'darwin' && MACH_O.test(head.toString('hex', 0, 4))) return 'complete';
  const elf = isElf(head) ? inspectElf(head, read) : undefined;
  if (elf?.runs) return elf.loader === undefined ? 'complete' : { needs: 'loader', path: elf.loader };
  if (hasBinfmtHandler(file, head)) return 'complete';
  if (elf)
    return { cause: 'is damaged, or built for another processor', hint: 'use a build for this system' };
  if (text.startsWith('\ufeff#!')) {
    return { cause: 'has a byte order mark before its #! line', hint: 'save it as UTF-8 without a BOM' };
  }
  const cause = 'is neither a program for this system nor a script with a #! line';
  return { cause, hint: 'start it with a line such as #!/bin/sh, or put its interpreter before it' };
}

function scriptFormat(text: string, cutShort: boolean): Format {
  if (/^[^\n]*\r/.test(text)) {
    return { cause: 'has Windows line endings (CRLF) in its #! line', hint: 'save it with LF line endings' };
  }
  const [line, path] = /^#![ \t]*([^ \t\n\0]+)/.exec(text) ?? [];
  if (path === undefined || (cutShort && line === text)) {
    return { cause: 'has an empty or overlong #! line', hint: 'start it with a line such as #!/bin/sh' };
  }
  return { needs: 'interpreter', path };
}
