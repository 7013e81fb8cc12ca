import type { Fault } from './findings.ts';

/** Joiners, variation selectors and tags shape emoji and many scripts; after ASCII they are debris. */
const SHAPING = /[\p{Join_Control}\p{Variation_Selector}\u{e0020}-\u{e007f}]/u;
const DIRECTION_MARK = /[\u200e\u200f\u061c]/;
const RIGHT_TO_LEFT = /[\u05d0-\u05ff\u0620-\u08ff]/;
const UNSEEN = /(?![\t\n])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}\ufffc\ufffd\u2800]/gu;
const KEYCAP = '\ufe0f\u20e3';
const ODD_SPACE = /(?! )\p{Zs}/u;
const IDEOGRAPHIC_SPACE = '\u3000';
const CURLY_QUOTE =
  /[\p{Pi}\p{Pf}\u201a\u201e\u00b4\u02b9-\u02bc\u2032-\u2036\u275b-\u275e\u301d-\u301f\uff02\uff07]/u;

const NAMES: Record<string, string> = {
  '\u00a0': 'a no-break space',
  '\u00ad': 'a soft hyphen',
  '\u200b': 'a zero-width space',
  '\u200c': 'a zero-width non-joiner',
  '\u200d': 'a zero-width joiner',
  '\u200e': 'a left-to-right mark',
  '\u200f': 'a right-to-left mark',
  '\u202f': 'a narrow no-break space',
  '\u2060': 'a word joiner',
  '\u3000': 'an ideographic space',
  '\ufeff': 'a byte-order mark',
};

function describe(character: string): string {
  const point = (character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0');
  return `${NAMES[character] ?? (ODD_SPACE.test(character) ? 'an unusual space' : 'an invisible character')} (U+${point})`;
}

function firstInvisible(value: string): string | undefined {
  const rightToLeft = RIGHT_TO_LEFT.test(value);
  for (const { 0: character, index } of value.matchAll(UNSEEN)) {
    const belongs = SHAPING.test(character)
      ? value.charCodeAt(index - 1) > 0x7f || value.startsWith(KEYCAP, index)
      : rightToLeft && DIRECTION_MARK.test(character);
    if (!belongs) return character;
  }
  return undefined;
}

/** Names the first character that looks like a plain space, or like nothing: "a no-break space (U+00A0)". */
export function invisibleIn(text: string): string | undefined {
  const character = firstInvisible(text) ?? ODD_SPACE.exec(text)?.[0];
  return character && describe(character);
}

/** What a value holds that its author cannot see. */
export function characterFault(value: string): Fault | undefined {
  if (firstInvisible(value) || ODD_SPACE.test(value.charAt(0) + value.slice(-1)))
    return 'invisible_character';
  return ODD_SPACE.test(value.replaceAll(IDEOGRAPHIC_SPACE, '')) ? 'odd_space' : undefined;
}

/** Whether a word processor's quotes stand round the whole value, or open and never close. */
export function hasTypographicQuotes(value: string): boolean {
  if (!CURLY_QUOTE.test(value.charAt(0))) return false;
  const rest = value.slice(1).replace(/[;,]$/, '');
  return /["']$/.test(rest) || CURLY_QUOTE.test(rest.slice(-1)) || !CURLY_QUOTE.test(rest);
}
