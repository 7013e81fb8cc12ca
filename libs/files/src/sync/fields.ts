import { SealpostError, suggest } from '@sealpost/protocol';
import { isMap, isScalar, isSeq, type ParsedNode } from 'yaml';
import { TextFault } from '../disk/faults.ts';

/** One place in the config. Each reader throws a `TextFault` unless the place has that shape. */
export class Field {
  readonly name: string;
  readonly offset: number;
  readonly #node: ParsedNode | null;

  constructor(name: string, offset: number, node: ParsedNode | null) {
    this.name = name;
    this.offset = offset;
    this.#node = node;
  }

  get isMapping(): boolean {
    return isMap(this.#node);
  }

  get isList(): boolean {
    return isSeq(this.#node);
  }

  fault(cause: string, hint: string): TextFault {
    return new TextFault(this.offset, `${this.name} ${cause}`, hint);
  }

  text(): string {
    const value = isScalar(this.#node) ? this.#node.value : undefined;
    if (typeof value === 'string' && value !== '') return value;
    throw this.fault(
      'takes one piece of text',
      'put it in quotes if it starts with a sign such as { [ * or #',
    );
  }

  /** The text as `read` understands it; a `SealpostError` of its own gains the line. */
  parsed<Result>(read: (text: string) => Result): Result {
    try {
      return read(this.text());
    } catch (error) {
      throw error instanceof SealpostError ? new TextFault(this.offset, error.message, error.hint) : error;
    }
  }

  oneOf<Choice extends string>(choices: readonly Choice[]): Choice {
    const text = this.text();
    const choice = choices.find((candidate) => candidate === text.toLowerCase());
    if (choice !== undefined) return choice;
    throw this.fault('has no such choice', suggest(text, choices, `use one of ${choices.join(', ')}`));
  }

  flag(): boolean {
    const text = this.text().toLowerCase();
    if (text === 'true' || text === 'false') return text === 'true';
    throw this.fault('takes true or false', 'write one of the two');
  }

  list(example: string): Field[] {
    if (!isSeq(this.#node) || this.#node.items.length === 0)
      throw this.fault('takes a list', `write it like ${example}`);
    return this.#node.items.map((item) => new Field(`an item of ${this.name}`, item.range[0], item));
  }

  entries(): Field[] {
    if (!isMap(this.#node) || this.#node.items.length === 0)
      throw this.fault(
        'takes "name: value" lines',
        'put a space after each colon, and check the indentation',
      );
    return this.#node.items.map(({ key, value }) => {
      const [offset] = key.range;
      if (isScalar(key)) return new Field(String(key.value), offset, value);
      throw this.fault('has a key that is not text', 'put a template in quotes, as in "{{ NAME }}"');
    });
  }

  record<Key extends string>(keys: readonly Key[]): Partial<Record<Key, Field>> {
    const fields: Partial<Record<Key, Field>> = {};
    for (const field of this.entries()) {
      const key = keys.find((candidate) => candidate === field.name);
      if (key === undefined) {
        const hint = suggest(field.name, keys, `use ${keys.join(', ')}`);
        const shown = /^[\w-]{1,24}$/.test(field.name) ? field.name : 'of this name';
        throw new TextFault(field.offset, `there is no setting ${shown} here`, hint);
      }
      fields[key] = field;
    }
    return fields;
  }
}
