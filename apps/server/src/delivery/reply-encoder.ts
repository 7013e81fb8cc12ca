const LONG_TEXT = 1024;
const MOST_KEPT_BYTES = 8 * 2 ** 20;

/**
 * Writes plain data as `JSON.stringify` does, in UTF-8. Most of a delivery is a few long texts that every machine
 * gets, so their bytes are kept rather than escaped and encoded each time.
 */
export class ReplyEncoder {
  /** It is emptied when it is full. */
  private readonly kept = new Map<string, Buffer>();
  private keptBytes = 0;

  encode(reply: object): Buffer {
    const pieces: Buffer[] = [];
    let text = '';
    const write = (value: unknown): void => {
      if (typeof value === 'string' && value.length >= LONG_TEXT) {
        pieces.push(Buffer.from(text), this.bytesOf(value));
        text = '';
      } else if (Array.isArray(value)) {
        text += '[';
        value.forEach((item: unknown, index) => {
          if (index > 0) text += ',';
          write(item ?? null);
        });
        text += ']';
      } else if (typeof value === 'object' && value !== null) {
        text += '{';
        let comma = '';
        for (const [name, field] of Object.entries(value)) {
          if (field === undefined) continue;
          text += `${comma}${JSON.stringify(name)}:`;
          comma = ',';
          write(field);
        }
        text += '}';
      } else text += JSON.stringify(value);
    };
    write(reply);
    return Buffer.concat([...pieces, Buffer.from(text)]);
  }

  private bytesOf(text: string): Buffer {
    let bytes = this.kept.get(text);
    if (bytes) return bytes;
    bytes = Buffer.from(JSON.stringify(text));
    if (this.keptBytes + bytes.length > MOST_KEPT_BYTES) {
      this.kept.clear();
      this.keptBytes = 0;
    }
    this.kept.set(text, bytes);
    this.keptBytes += bytes.length;
    return bytes;
  }
}
