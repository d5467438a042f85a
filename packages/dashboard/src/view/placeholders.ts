// What stands in for a stream's charts while there are none.
import type { StreamSummary } from "@blindsum/core/stream";
import { printable } from "@blindsum/core/support";
import { Refusal } from "../link/request.js";
import { type Child, element } from "./dom.js";
import { capitalised, plural, whole } from "./format.js";

export function loading(): Child[] {
  return [element("h2", {}, "Loading"), element("progress", { "aria-label": "Loading" })];
}

export function failed(error: Error): Child[] {
  const isFinal = error instanceof Refusal;
  return [
    element("h2", {}, isFinal ? "The keyholder cannot show this" : "No answer yet"),
    element("p", {}, `${capitalised(printable(error.message))}.`),
    element("p", { class: "muted" }, isFinal ? "Choose another period, zone or group above." : "This page keeps trying."),
  ];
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
