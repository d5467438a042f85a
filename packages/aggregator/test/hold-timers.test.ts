import { expect, test } from "vitest";
import { WINDOW } from "../../../test/protocol/doubles.js";
import { MINUTE } from "../../../test/support/system.js";
import { bothStores, hands, sendOne } from "./both-stores.js";

test.each(bothStores())(
  "%s: a segment that came before the clock was set back is pooled after its hold",
  async (_name, start) => {
    const system = await start();
    const three = await hands(system, 3);
    for (const [index, hand] of three.entries()) await sendOne(system.aggregator, hand, WINDOW + index);
    await system.aggregator.close();
    // By the clock as it is now, these came in eight hours.
    await system.query(`UPDATE parcels SET last_at = last_at + ${8 * 60 * MINUTE}`);

    await system.startAggregator({ manual: false, graceMs: 0, holdMs: 1 });
    await expect.poll(system.rounds).toMatchObject([{ pooled: true, values: { kwh: { sum: 3 } } }]);
  },
);
