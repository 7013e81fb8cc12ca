/** What an importer needs of the program that calls it. */
export interface Terminal {
  /** Reads a file that the user named, or stdin for `-`. */
  readInput: (path: string) => Promise<Buffer>;
  /** What messages call that input. */
  inputName: (path: string) => string;
  /** The first of `variables` that is set answers. With nobody to ask, it fails with `passphrase_needed`. */
  askPassphrase: (prompt: { question: string; variables: readonly string[] }) => Promise<string>;
  notice: (text: string) => void;
  warn: (text: string) => void;
}
