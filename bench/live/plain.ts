// Starts the plain server, and checks its totals.
import { fileURLToPath } from "node:url";
import { bundled } from "../support/paths.js";
import { onRelease } from "../support/resources.js";
import type { Tally } from "../support/workloads.js";
import { Connection, packr } from "./connection.js";
import type { PlainHabit } from "./plain-server.js";
import { type Server, startServer } from "./server.js";

export async function startPlain(habit: PlainHabit): Promise<Server & { check(expected: Tally): Promise<void> }> {
  const server = await startServer("plain", [fileURLToPath(bundled("plain-server")), habit]);
  const connection = await Connection.open(server.url);
  onRelease(() => connection.close());
  return {
    ...server,
    async check(expected) {
      const { sums, readings } = await connection.ask(packr.pack({ type: "total" }));
      expected.check("the plain server", sums, readings);
    },
  };
}
