import { chmodSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Guard, is, parseJson, SealpostError } from '@sealpost/protocol';
import { readIfPresent, writeAtomically } from './files.ts';
import { withLock } from './lock.ts';

const FORMAT = 1;
const HAS_MODES = process.platform !== 'win32';

/** One JSON file of a home. */
export interface HomeFile<T> {
  name: string;
  isValid: Guard<T>;
  /** What to do when it is damaged. */
  remedy: string;
}

/** The private folder in which a client keeps its identity and what it has verified. */
export class Home {
  readonly folder: string;

  constructor(folder: string) {
    this.folder = folder;
  }

  pathOf(file: { name: string }): string {
    return join(this.folder, file.name);
  }

  /** Makes the folder, or closes an empty one to other users. A folder with other things in it is left alone. */
  prepare(): void {
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    if (!HAS_MODES || (statSync(this.folder).mode & 0o077) === 0) return;
    if (readdirSync(this.folder).some((name) => name !== 'lost+found')) {
      const hint = `use a folder of its own, or run: chmod 700 ${this.folder}`;
      throw new SealpostError('home_exposed', `${this.folder} is open to other users`, hint);
    }
    chmodSync(this.folder, 0o700);
  }

  read<T>(file: HomeFile<T>): T | undefined {
    const path = this.pathOf(file);
    const text = readIfPresent(path);
    if (text === undefined) return undefined;
    const fields = parseJson(text);
    const format = is.isObject(fields) ? fields.format : undefined;
    if (typeof format === 'number' && format > FORMAT) {
      throw new SealpostError(
        'upgrade_needed',
        `upgrade needed: a newer release wrote ${path}`,
        'upgrade Sealpost here',
      );
    }
    if (format === FORMAT && file.isValid(fields)) return fields;
    throw new SealpostError('home_damaged', `${path} is damaged`, file.remedy);
  }

  /** Like `read`, for a file with keys in it. */
  readPrivate<T>(file: HomeFile<T>): T | undefined {
    const path = this.pathOf(file);
    const mode = statSync(path, { throwIfNoEntry: false })?.mode ?? 0;
    if (HAS_MODES && (mode & 0o077) !== 0) {
      throw new SealpostError('home_exposed', `${path} is open to other users`, `run: chmod 600 ${path}`);
    }
    return this.read(file);
  }

  write<T extends object>(file: HomeFile<T>, fields: T): void {
    writeAtomically(this.pathOf(file), JSON.stringify({ format: FORMAT, ...fields }));
  }

  /** Reads, changes and writes a file while no other process does. */
  update<T extends object>(file: HomeFile<T>, change: (stored: T | undefined) => T): Promise<T> {
    return withLock(join(this.folder, 'lock'), () => {
      const changed = change(this.read(file));
      this.write(file, changed);
      return changed;
    });
  }

  remove(file: { name: string }): void {
    rmSync(this.pathOf(file), { force: true });
  }
}
