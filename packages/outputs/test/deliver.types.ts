// `tsc` checks this, and nothing runs it.
import { defineStream, type Round, type StreamDefinition, type Totals, type Values } from "@blindsum/core";
import { type DeliverOptions, deliver, influxLine } from "@blindsum/outputs";

const stream = defineStream({
  name: "homes",
  interval: "1h",
  fields: {
    kwh: { type: "number", min: 0, max: 9, required: true },
    mode: { type: "category", values: ["on", "off"] },
  },
});
type Homes = typeof stream.definition;

({ kwh: 1, mode: "on" }) satisfies Values<Homes>;
// @ts-expect-error: there is no such field
({ kwh: 1, kw: 1 }) satisfies Values<Homes>;
// @ts-expect-error: there is no such value
({ kwh: 1, mode: "idle" }) satisfies Values<Homes>;
// @ts-expect-error: kwh is required
({ mode: "on" }) satisfies Values<Homes>;
((totals: Totals<Homes>) => totals.kwh.sum) satisfies (totals: never) => number;

// A definition that is not a constant takes any values, and either kind can be asked for a field by name.
({ anything: [] }) satisfies Values<StreamDefinition>;
({ anything: [] }) satisfies Values<ReturnType<typeof defineStream>["definition"]>;
((name: string) => stream.definition.fields[name]?.type) satisfies (name: string) => string | undefined;

const access = { url: "ws://127.0.0.1:7701", token: "" };
await deliver({
  ...access,
  stream,
  onRound(round, own) {
    round.values.kwh?.sumExact satisfies string | undefined;
    // @ts-expect-error: there is no such field
    round.values.kw;
    influxLine(round, own);
  },
});
await deliver({ ...access, stream, onRound: (round: Round) => round.id });
await deliver({ ...access, stream: "homes", onRound: (round) => round.values.anything });
await deliver({ ...access, stream, post: "http://127.0.0.1:8080" } satisfies DeliverOptions);
