// What may name a new stream or group. People grant tokens and give invites by these names, so they must be able to
// see all of one. Names that earlier releases stored are not held to this.
import { BlindsumError, quote } from "@blindsum/core/errors";

const INVISIBLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}\u2800\ufff9-\ufffb]/gu;
/** Persian, the scripts of India and emoji are spelt with joiners and variation selectors. ASCII never is. */
const SPELLING = /(?<=\P{ASCII})(?:\u200c|\u200d|\p{Variation_Selector})/gu;

function requireVisibleName(kind: "stream" | "group", name: string): void {
  const [hidden] = name.replace(SPELLING, "").match(INVISIBLE) ?? [];
  if (hidden === undefined && lookOf(name) !== "") return;
  const code = hidden?.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0");
  const problem = code ? `it has the invisible character U+${code}; remove it` : "it is blank; give it a letter";
  throw new BlindsumError(`bad_${kind}`, `${quote(name)} cannot name a ${kind}, since ${problem}`);
}

export function requireDistinctName(kind: "stream" | "group", name: string, others: readonly string[]): void {
  if (others.includes(name)) return;
  requireVisibleName(kind, name);
  const look = lookOf(name);
  const twin = others.find((other) => lookOf(other) === look);
  if (twin === undefined) return;
  throw new BlindsumError(
    `bad_${kind}`,
    `${quote(name)} looks like ${kind} ${quote(twin)}, but is written with other characters; copy that name, or choose another`,
  );
}

function lookOf(name: string): string {
  return name.replace(INVISIBLE, "").normalize("NFC").replace(/\s+/g, " ").trim();
}
