const DEEPEST = 8;
const MOST_ITEMS = 250_000;

function endOfString(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text[at - 1 - backslashes] === '\\') backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}

/** Whether JSON is shallow and small enough to parse: a few megabytes of brackets would take gigabytes as objects. */
export function isModestJson(text: string): boolean {
  let [depth, items] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') at = endOfString(text, at);
    else if (character === '[' || character === '{') depth++;
    else if (character === ']' || character === '}') depth--;
    else if (character === ',') items++;
    if (depth > DEEPEST || items > MOST_ITEMS) return false;
  }
  return true;
}
