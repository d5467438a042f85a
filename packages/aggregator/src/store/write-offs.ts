// Each device's count of the readings that will never be released from here.
import { IN_LIST, lock, type Sql } from "@blindsum/server/database";
import { ofDevice } from "./directory.js";

export interface WriteOffs {
  /** On the keyholder's word that it has them. */
  skipped: number;
  /** By an operator. */
  discarded: number;
  /** Before the horizon. */
  expired: number;
  /** Acknowledged once, and missing from this store. A chain keeps this count itself until it is forgotten. */
  lost: number;
  /** Outside its span. Absent where it is 0. */
  outside?: number;
}

const KINDS = ["skipped", "discarded", "expired", "lost", "outside"] as const;
const SUMS = KINDS.map((kind) => `coalesce(sum(${kind}), 0)`).join();
/** One statement, so that the losses of a chain that is being forgotten count once. */
const counts = (condition: string): string => `(
  SELECT device, ${KINDS.join()} FROM write_offs WHERE ${condition}
  UNION ALL SELECT device, 0, 0, 0, lost, 0 FROM chains WHERE lost > 0 AND ${condition}
) AS counts`;

export async function writeOff(
  sql: Sql,
  kind: keyof WriteOffs,
  amounts: [device: string, readings: number][],
): Promise<void> {
  const byDevice = new Map<string, number>();
  for (const [device, readings] of amounts)
    if (readings > 0) byDevice.set(device, (byDevice.get(device) ?? 0) + readings);
  if (byDevice.size === 0) return;
  await lock(sql, "counts");
  await sql.insert(
    "write_offs",
    { device: "text", skipped: "bigint", discarded: "bigint", expired: "bigint", lost: "bigint", outside: "bigint" },
    Array.from(byDevice, ([device, readings]) => [device, ...KINDS.map((each) => (each === kind ? readings : 0))]),
    `ON CONFLICT (device) DO UPDATE SET ${kind} = write_offs.${kind} + excluded.${kind}`,
  );
}

export async function writeOffsOf(sql: Sql, streams: string[]): Promise<WriteOffs> {
  const from = counts(`${ofDevice("stream")} ${IN_LIST}`);
  const [row] = await sql.all<number[]>(`SELECT ${SUMS} FROM ${from}`, [streams, streams]);
  return named(row ?? []);
}

export async function writeOffsByDevice(sql: Sql, devices: string[]): Promise<Map<string, WriteOffs>> {
  const rows = await sql.all<[string, ...number[]]>(
    `SELECT device, ${SUMS} FROM ${counts(`device ${IN_LIST}`)} GROUP BY device`,
    [devices, devices],
  );
  return new Map(rows.map(([device, ...sums]) => [device, named(sums)]));
}

function named([skipped = 0, discarded = 0, expired = 0, lost = 0, outside = 0]: number[]): WriteOffs {
  return { lost, skipped, discarded, expired, ...(outside > 0 && { outside }) };
}
