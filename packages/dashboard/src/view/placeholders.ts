// What stands in for a stream's charts while there are none.

import { printable } from "@blindsum/core/support";
import type { StreamSummary } from "@blindsum/text";
import { Refusal } from "../link/request.js";
import { BARS, HOUR_MS, offsetMs } from "../model/calendar.js";
import type { View } from "../model/view.js";
import { type Child, element } from "./dom.js";
import { capitalised, plural, whole } from "./format.js";

export function loading(): Child[] {
  return [element("h2", {}, "Loading"), element("progress", { "aria-label": "Loading" })];
}

export function failed(error: Error, { bars, zone, stream, extent, intervalMs }: View): Child[] {
  const panel = (title: string, reason: string, remedy: string): Child[] => [
    element("h2", {}, title),
    element("p", {}, `${capitalised(printable(reason))}.`),
    element("p", { class: "muted" }, remedy),
  ];
  if (!(error instanceof Refusal)) return panel("No answer yet", error.message, "This page keeps trying.");
  if (error.code !== "bad_period" || !bars) {
    return panel("The keyholder cannot show this", error.message, "Choose another range or group above.");
  }
  // The keyholder's own words are about parameters, which the page's user never sees.
  const { noun } = BARS[bars];
  const inWholeHours = [extent.from, extent.to].every((time) => offsetMs(time, zone) % HOUR_MS === 0);
  const [fitting, fittingMs] = inWholeHours && intervalMs > HOUR_MS ? ["1h", HOUR_MS] : ["15m", HOUR_MS / 4];
  const interval = `${intervalMs > fittingMs ? "a shorter" : "another"} interval, such as ${fitting}`;
  return panel(
    `No ${noun}s in ${zone}`,
    `in that zone, ${noun}s can begin in the middle of a ${stream.definition.interval} window, and a window's total cannot be split`,
    `For ${noun}s there, the operator must define a stream with ${interval}. Until then, choose another time zone, or Line, which works in every zone.`,
  );
}

/** What has to happen before a stream has its first round. */
export function waiting({ definition: { minDevices, interval }, devices: enrolled, rounds }: StreamSummary): Child[] {
  const code = (text: string): HTMLElement => element("code", {}, text);
  const rule = `A total is published once ${plural(minDevices, "device")} ${minDevices === 1 ? "has" : "have"} reported`;
  const next =
    enrolled < minDevices
      ? [`Enrol ${whole(minDevices - enrolled)} more with `, code("blindsum invite"), " and ", code("blindsum send")]
      : ["Enough devices are enrolled. To see what the aggregator is holding, run ", code("blindsum status")];
  return [
    element("h2", {}, rounds > 0 ? "Every round has been pruned" : "Waiting for the first round"),
    element("p", {}, `${rule} in the same ${interval} window, and that window has ended.`),
    element("progress", { max: String(minDevices), value: String(enrolled), "aria-label": "Devices enrolled" }),
    element("p", {}, ...next, "."),
    element("p", { class: "muted" }, "This page updates by itself."),
  ];
}
