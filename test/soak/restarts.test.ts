import { expect, test } from "vitest";
import { temporaryFolder } from "../support/folders.js";
import { restartingFleet, WINDOWS_KEPT } from "./restarts.js";

const DEVICES = 20;
/** A published round keeps a few rows of its own, however many devices it has. */
const ROWS_OF_ROUND = 5;
const MORE_WINDOWS = 6;

test("under --keep, a further window leaves no row for any device in either store", async () => {
  const filledAt = WINDOWS_KEPT + 1;
  let [window, filled] = [0];
  const fleet = restartingFleet(temporaryFolder(), { devices: DEVICES, windows: filledAt + MORE_WINDOWS });
  for await (const { isExact, sizes } of fleet) {
    expect(isExact).toBe(true);
    if (++window === filledAt) filled = sizes();
    if (window < filledAt + MORE_WINDOWS) continue;
    for (const role of ["keyholder", "aggregator"]) {
      await expect.poll(() => sizes()[role].rows - filled[role].rows).toBeLessThanOrEqual(MORE_WINDOWS * ROWS_OF_ROUND);
    }
  }
});
