// One question to the aggregator, and its answer.
import { BlindsumError, reportedCode } from "../errors.js";
import type { Environment } from "../support/environment.js";
import type { Dial } from "./channel.js";
import { unexpected } from "./codec.js";
import { type FromAggregator, fromAggregator, type ToAggregator, toAggregator } from "./device-messages.js";

/** Sends the aggregator one message on a connection of its own, and returns the answer. */
export function exchange<Type extends FromAggregator["type"]>(
  environment: Environment,
  dial: Dial,
  request: ToAggregator,
  expected: Type,
  timeoutMs: number,
): Promise<Extract<FromAggregator, { type: Type }>> {
  return new Promise((resolve, reject) => {
    const channel = dial();
    const cancel = environment.after(timeoutMs, () => {
      reject(new BlindsumError("timeout", `the aggregator did not answer within ${timeoutMs / 1000} s; try again`));
      channel.close();
    });
    channel.onClose = (reason) => {
      cancel();
      reject(reason);
    };
    channel.onFrame = (frame) => {
      try {
        const answer = fromAggregator.decode(frame);
        if (answer.type === "error") throw new BlindsumError(reportedCode(answer.code), answer.message);
        if (answer.type !== expected) throw unexpected(answer.type);
        resolve(answer as Extract<FromAggregator, { type: Type }>);
      } catch (error) {
        reject(error);
      }
      cancel();
      channel.close();
    };
    channel.send(toAggregator.encode(request));
  });
}
