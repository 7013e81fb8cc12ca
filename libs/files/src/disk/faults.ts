import { SealpostError, systemCode } from '@sealpost/protocol';

/** An error whose message names the file at `path`. */
export class FileError extends SealpostError {
  readonly path: string;

  constructor(path: string, code: string, message: string, hint: string, options?: ErrorOptions) {
    super(code, message, hint, options);
    this.path = path;
  }
}

/** What is wrong at one offset of a text. Whoever knows the file's name turns it into an error. */
export class TextFault extends Error {
  readonly offset: number;
  readonly hint: string;

  constructor(offset: number, cause: string, hint: string) {
    super(cause);
    this.offset = offset;
    this.hint = hint;
  }

  in(path: string, text: string, code: string): SealpostError {
    const line = text.slice(0, this.offset).split(/\r\n?|\n/).length;
    return new FileError(path, code, `${path}:${line}: ${this.message}`, this.hint);
  }
}

const ROOM = 'make room there';
const SYSTEM_FAULTS: Record<string, [cause: string, hint: string] | undefined> = {
  ENOENT: ['there is no such file', 'check the path'],
  ENOTDIR: ['a part of the path is not a folder', 'check the path'],
  EACCES: ['permission denied', 'check who owns it and its folder, or use sudo'],
  EPERM: ['the system does not permit it', 'only root can keep or set another owner: use sudo'],
  EROFS: ['the file system is read-only', 'choose another path; under systemd, add it to ReadWritePaths='],
  EBUSY: ['it is a mount point, which cannot be replaced', 'mount its folder instead of the file'],
  ELOOP: ['its symbolic links go round in a circle', 'check the path'],
  ENOSPC: ['the disk is full', ROOM],
  EDQUOT: ['the disk quota is used up', ROOM],
};
const IN_USE: [string, string] = [
  'it is open in another program, read-only, or not yours',
  'close what holds it, and check its properties',
];
const WINDOWS_FAULTS: typeof SYSTEM_FAULTS = {
  ...SYSTEM_FAULTS,
  EACCES: IN_USE,
  EPERM: IN_USE,
  EBUSY: IN_USE,
};

/** Runs `work`, and reports a failed system call under the path that the user gave. */
export function onDisk<Result>(verb: 'read' | 'write', path: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (error instanceof SealpostError) throw error;
    const code = systemCode(error);
    const faults = process.platform === 'win32' ? WINDOWS_FAULTS : SYSTEM_FAULTS;
    const [cause, hint] = faults[code] ?? [code, 'check the path and its permissions'];
    throw new FileError(path, `${verb}_failed`, `cannot ${verb} ${path}: ${cause}`, hint, { cause: error });
  }
}
