// A name is any text, and no format can carry all of it. What one cannot is written as in a URL, which can be undone,
// so two names never become one.

/** What brokers refuse or terminals obey, and a % that would be taken for an escape. */
const NOWHERE = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}\p{Bidi_Control}\u2028\u2029]|%(?=[0-9A-Fa-f]{2})/u;

/** `reserved` matches single characters that have a meaning in the format, and no letter or digit. */
export function nameEncoder(reserved: RegExp): (name: string) => string {
  const pattern = new RegExp(`${NOWHERE.source}|${reserved.source}`, "gu");
  return (name) =>
    name.replace(pattern, (character) =>
      Buffer.from(bytesOf(character)).toString("hex").toUpperCase().replace(/../g, "%$&"),
    );
}

/** UTF-8 has no half of a surrogate pair, so that gets the three bytes that its number would have. */
function bytesOf(character: string): Uint8Array {
  if (!/\p{Cs}/u.test(character)) return Buffer.from(character);
  const unit = character.charCodeAt(0);
  return Uint8Array.of(0xe0 | (unit >> 12), 0x80 | ((unit >> 6) & 63), 0x80 | (unit & 63));
}
