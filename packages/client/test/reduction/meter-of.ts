import { streamOf } from "../../../core/test/helpers.js";
import { Reduction } from "../../src/reduction/reduction.js";

export const MINUTE = 60_000;

/** A device that is saved and loaded again after every step, as if it were killed each time. */
export function meterOf(fields, more) {
  const stream = streamOf(fields, more);
  const events = [];
  let saved;
  const step = (work) => {
    const reduction = new Reduction(stream, saved, (event) => events.push(event));
    const result = work(reduction);
    saved = reduction.save();
    return result;
  };
  const sent = [];
  const take = (which) => step((reduction) => sent.push(...which(reduction)));
  const meter = {
    events,
    sent,
    step,
    add: (minute, values) => step((reduction) => reduction.add(reduction.parse(values), Math.round(minute * MINUTE))),
    tick: (minute) => take((reduction) => reduction.takeLive(minute * MINUTE)),
    record(rows, isAll = true) {
      for (const [minute, values] of rows) {
        meter.add(minute, values);
        take((reduction) => reduction.takeRecorded());
      }
      if (isAll) take((reduction) => reduction.takeRest());
      return meter;
    },
    of: (field = "x") => Object.fromEntries(sent.map(({ window, values }) => [window, Number(values[field])])),
    total: () => sent.reduce((sum, { values }) => sum + Number(values.x), 0),
    unsent: () => Number(step((reduction) => reduction.unsent().get("x") ?? 0)),
  };
  return meter;
}
