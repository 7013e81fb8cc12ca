import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { type FileOwner, writeAtomically } from '@sealpost/client/files';
import { findMemoryFolder, makePrivateFolder } from '@sealpost/client/machine';
import { SealpostError } from '@sealpost/protocol';

/** Files in memory for one run. The folder stays this process's, so the app can plant nothing in it. */
export class SecretFiles {
  private folder: ReturnType<typeof makePrivateFolder> | undefined;

  constructor(
    private readonly owner: FileOwner | undefined,
    private readonly options = { mayUseDisk: false },
  ) {}

  pathOf(name: string): string {
    this.folder ??= this.makeFolder();
    // Keys may be "." or "..".
    return join(this.folder.path, name.replace(/^\./, '_.'));
  }

  write(name: string, content: string | Buffer): string {
    const path = this.pathOf(name);
    writeAtomically(path, content, { owner: this.owner });
    return path;
  }

  remove(): void {
    this.folder?.remove();
  }

  private makeFolder(): ReturnType<typeof makePrivateFolder> {
    const parent =
      findMemoryFolder({ shared: this.owner !== undefined }) ??
      (this.options.mayUseDisk ? process.getBuiltinModule('node:os').tmpdir() : undefined);
    if (parent === undefined) {
      throw new SealpostError(
        'no_memory_folder',
        'there is no memory-backed folder to put files in',
        'mount a tmpfs, and name it in SEALPOST_MEMORY_DIR',
      );
    }
    const folder = makePrivateFolder(parent);
    if (this.owner) chmodSync(folder.path, 0o711);
    return folder;
  }
}
