/** How the names of columns are matched and listed, and what they tend to mean in the languages of exports. */
import { BlindsumError, quote } from "@blindsum/core/errors";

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

export function missingColumn(source: string, name: string, columns: Iterable<string>, remedy: string): Error {
  const problem = `${source} has no column ${quote(name)}; it has ${listNames(columns)}`;
  return new BlindsumError("missing_column", `${problem}; ${remedy}`);
}

export function listNames(names: Iterable<string>): string {
  const all = [...names].filter((name) => name !== "");
  const more = all.length > NAMES_LISTED ? ` and ${all.length - NAMES_LISTED} more` : "";
  return all.slice(0, NAMES_LISTED).map(quote).join(", ") + more || "none";
}

/** The words of a name in small letters and without accents, parted by single spaces: "gridPower_W" is "grid power w". */
export function wordsOf(name: string): string {
  return name
    .replace(/([kMG]?)Wh/g, (unit) => ` ${unit.toLowerCase()} `)
    .replace(/(\p{Ll}{2})(\p{Lu})/gu, "$1 $2")
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replace(/[^\p{L}\d%°]+/gu, " ")
    .trim();
}

/** In the order in which they are joined. */
export const DATE_PARTS = [
  /^(year|yr|yyyy|yy|jahr|annee|an|ano|anno|jaar|ar|rok|vuosi)$/,
  /^(month|mon|mo|monat|mois|mes|mese|maand|manad|maned|miesiac|kuukausi|kk)$/,
  /^(day|dy|dd|da|tag|jour|dia|giorno|dag|dzien|paiva|pv)$/,
  /^(hour|hr|hh|stunde|heure|hora|ora|uur|timme|godzina|tunti|hour (ending|beginning|of day))$/,
  /^(minutes?|min|mn|minuto|minuut|minut)$/,
  /^(seconds?|sec|ss|sekunde|seconde|segundo)$/,
] as const;

const CALENDAR = /^(week|weekday|day of (the )?(week|year|month)|dayofweek|dow|doy|quarter|woche|wochentag|semaine)$/;
const ROW_NUMBER =
  /^(|unnamed \d+|index|idx|row( ?(no|number|id))?|record|rec ?no|no|nr|lfd nr|line|entry id|seq\w*( \w+)?)$/;

export function isDatePart(name: string): boolean {
  const words = wordsOf(name);
  return CALENDAR.test(words) || DATE_PARTS.some((part) => part.test(words));
}

export function isRowNumberName(name: string): boolean {
  return ROW_NUMBER.test(wordsOf(name));
}

/** Whether it is the name that a column gets in a file without a header. */
export function isUnnamed(name: string): boolean {
  return /^(column|#)\d+$/.test(name);
}
