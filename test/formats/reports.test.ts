import { report } from "@blindsum/client";
import { expect, test } from "vitest";
import { copyOf } from "./stored.js";

/** The running totals were added from the decrypted lanes, and the report has only each round's JSON. */
test.each(["release-1", "release-2", "release-3"])(
  "a report of all that %s stored gives its running totals",
  async (name) => {
    const stored = copyOf(name);
    const { url } = await stored.keyholder();
    const running = new Map((await stored.rounds(url)).map((round) => [round.stream, round.running]));
    const rows = await report({ url, token: stored.text("keys/subscriber.token"), every: "all", insecure: true });
    expect(running.size).toBeGreaterThan(0);
    expect(new Map(rows.map(({ stream, values }) => [stream, values]))).toEqual(running);
  },
);
