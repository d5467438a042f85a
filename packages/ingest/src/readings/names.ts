/** How the names of columns are matched and listed. */
import { quote } from "@blindsum/core/errors";

const NAMES_LISTED = 40;

/** A name without its case and spacing: "Energy Sum", "energy_sum" and "energy.sum" are one. */
export function looseName(name: string): string {
  const loose = name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s_.\p{Cf}-]/gu, "");
  return loose || name;
}

/** Whether it names a column by its position, as "#3" names the third. */
export function isPosition(name: string): boolean {
  return /^#[1-9]\d*$/.test(name);
}

/** The places of the columns with exactly that name, or else of the one at that position or those that have it loosely. */
export function findColumns(columns: readonly string[], name: string): number[] {
  const places = [...columns.keys()];
  const exact = places.filter((place) => columns[place] === name);
  if (exact.length === 0 && isPosition(name)) return places.filter((place) => `#${place + 1}` === name);
  const loose = looseName(name);
  return exact.length > 0 ? exact : places.filter((place) => looseName(columns[place]!) === loose);
}

export function listNames(names: Iterable<string>): string {
  const all = [...names].filter((name) => name !== "");
  const more = all.length > NAMES_LISTED ? ` and ${all.length - NAMES_LISTED} more` : "";
  return all.slice(0, NAMES_LISTED).map(quote).join(", ") + more || "none";
}
