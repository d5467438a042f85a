// Asks a running aggregator, as its operator. This loads nothing of the server.
import { fromHex } from "@blindsum/core/bytes";
import { BlindsumError, hasCode } from "@blindsum/core/errors";
import type { OperatorAction } from "@blindsum/core/wire";
import { exchange, PROTOCOL } from "@blindsum/core/wire";
import type { DialOptions } from "@blindsum/node";
import { dialler, systemEnvironment, wholeOption } from "@blindsum/node";
import type { Report } from "./faults.js";
import type { FleetDevice, FleetPage } from "./fleet.js";

export type { FleetDevice } from "./fleet.js";
export type { Status, StreamStatus } from "./status.js";

export interface OperatorOptions extends DialOptions {
  url: string;
  /** The operator token if the aggregator has one, and otherwise the text of aggregator.token. */
  token: string;
  insecure?: boolean | undefined;
}

/** A flush of a long backlog takes minutes; a dead aggregator is noticed sooner, by the heartbeat. */
const ANSWER_MS = 3_600_000;

const LATER_ACTIONS: Partial<Record<OperatorAction, string>> = {
  "discard-future": "discard readings dated ahead",
  "reset-horizon": "reset a horizon",
};

/** An aggregator that does not know a request only calls it bad. */
function explained(error: unknown, request: string | undefined): unknown {
  if (request === undefined || !hasCode(error, "bad_message")) return error;
  return new BlindsumError("bad_message", `this aggregator is too old to ${request}; upgrade it`);
}

/** Has a running aggregator do something, and returns its status afterwards. */
export async function operate(options: OperatorOptions, action: OperatorAction): Promise<Report> {
  const { json } = await exchange(
    systemEnvironment(),
    dialler({ role: "aggregator", url: options.url }, options),
    { type: "operate", protocol: PROTOCOL, token: options.token.trim(), action, insecure: options.insecure === true },
    "report",
    ANSWER_MS,
  ).catch((error) => {
    throw explained(error, LATER_ACTIONS[action]);
  });
  return JSON.parse(json);
}

/** A row for each device that a running aggregator knows, in the order of their ids. */
export async function listFleet(options: OperatorOptions & FleetOptions): Promise<FleetDevice[]> {
  if (typeof options.token !== "string") throw new BlindsumError("bad_token", "a token is needed; give the operator's");
  const dial = dialler({ role: "aggregator", url: options.url }, options);
  const asked = { protocol: PROTOCOL, token: options.token.trim(), insecure: options.insecure === true } as const;
  return wholeFleet(options, async (after, silentMs) => {
    const page = { ...(after && { after: fromHex(after) }), ...(silentMs !== undefined && { silentMs }) };
    const { json } = await exchange(
      systemEnvironment(),
      dial,
      { type: "fleet", ...asked, ...page },
      "report",
      ANSWER_MS,
    ).catch((error) => {
      throw explained(error, "list its fleet");
    });
    return JSON.parse(json);
  });
}

export interface FleetOptions {
  /** Only the devices that have sent no reading for so long, and are not revoked, unknown or of a retired stream. */
  silentMs?: number | undefined;
}

/** Gathers the pages of the fleet, from this process or over the wire. */
export async function wholeFleet(
  options: FleetOptions,
  pageAfter: (id: string, silentMs: number | undefined) => Promise<FleetPage>,
): Promise<FleetDevice[]> {
  const silentMs = options.silentMs === undefined ? undefined : wholeOption("silentMs", options.silentMs, 0);
  const all: FleetDevice[] = [];
  for (let after: string | undefined = ""; after !== undefined; ) {
    const { devices, next }: FleetPage = await pageAfter(after, silentMs);
    all.push(...devices);
    after = next;
  }
  return all;
}
