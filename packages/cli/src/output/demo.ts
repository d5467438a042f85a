// The demo's rounds in each format: decrypted totals beside the true ones.

import type { Round } from "@blindsum/core/stream";
import { csvLine } from "@blindsum/text/csv";
import type { CheatName, Verdict } from "../local/cheats.js";
import type { DEMO_STREAM } from "../local/demo-stream.js";
import type { Truth } from "../local/sensors.js";
import { type Format, jsonLine } from "./records.js";
import { Table } from "./table.js";

type DemoRound = Round<typeof DEMO_STREAM>;

export interface Shown extends DemoRound {
  phi: string;
  truth: Truth;
  exact: boolean;
  /** In a round in which someone cheated. */
  cheat?: Verdict & { by: CheatName; deed: string };
}

/** The decrypted totals that the sensors' own can be compared with. A suspect round has none. */
export function thetaOf({ values: { keys, kwh, occupied } }: DemoRound): Partial<Truth> {
  return {
    ...(keys && !keys.withheld && { keys: keys.xor }),
    ...(kwh && !kwh.withheld && { kwh: kwh.sumExact }),
    ...(occupied && !occupied.withheld && { occupied: occupied.true }),
  };
}

type Cell = string | number | boolean | undefined;
type Column = [heading: string, inCsv: (shown: Shown) => Cell, inTable?: (shown: Shown) => Cell];

const bits = (digits = ""): string => `b${digits}`;
const padded = (kwh = "-"): string => kwh.padStart(7);

const ROUND: Column[] = [
  ["round", ({ round }) => round],
  ["devices", ({ devices }) => devices],
];
const KWH: Column[] = [
  ["Θ kWh", (shown) => thetaOf(shown).kwh, (shown) => padded(thetaOf(shown).kwh)],
  ["true kWh", ({ truth }) => truth.kwh, ({ truth }) => padded(truth.kwh)],
];
const EXACT: Column = ["exact", ({ exact }) => exact, ({ exact, suspect }) => (exact ? "✓" : suspect ? "-" : "✗")];
const CHEAT: Column[] = [
  ["cheat", ({ cheat }) => cheat?.deed, ({ cheat }) => cheat?.deed ?? "none"],
  ["outcome", ({ cheat }) => cheat?.inWords, ({ cheat }) => cheat?.inWords ?? ""],
];

const COLUMNS: Record<CheatName | "none", Column[]> = {
  none: [
    ...ROUND,
    ["Φ", ({ phi }) => `x${phi}`, ({ phi }) => `${phi.slice(16, 24)}…`],
    ["Θ keys (XOR)", (shown) => bits(thetaOf(shown).keys), (shown) => thetaOf(shown).keys],
    ["true keys", ({ truth }) => bits(truth.keys), ({ truth }) => truth.keys],
    ...KWH,
    EXACT,
  ],
  aggregator: [...ROUND, ...KWH, EXACT, ...CHEAT],
  device: [
    ...ROUND,
    ["Θ occupied", (shown) => thetaOf(shown).occupied],
    ["true occupied", ({ truth }) => truth.occupied],
    EXACT,
    ...CHEAT,
  ],
};

export function demoPrinter(format: Format, cheat: CheatName | undefined): (shown: Shown) => string {
  if (format === "json") return jsonLine;
  const columns = COLUMNS[cheat ?? "none"];
  const header = columns.map(([heading]) => heading);
  if (format === "csv") {
    return (shown) =>
      (shown.round === 1 ? `\ufeff${csvLine(header)}` : "") + csvLine(columns.map(([, inCsv]) => inCsv(shown)));
  }
  const table = new Table(header);
  return (shown) => table.render([columns.map(([, inCsv, inTable = inCsv]) => String(inTable(shown) ?? "-"))]);
}
