// Publishes each round to a broker, and keeps Home Assistant's sensors up to date beside them.
import { BlindsumError, quote } from "@blindsum/core/errors";
import type { Round } from "@blindsum/core/stream";
import { Serial } from "@blindsum/core/support";
import { checkBroker } from "@blindsum/ingest/broker";
import { BIRTH, Discovery } from "../home-assistant/discovery.js";
import { parseUnits } from "../home-assistant/units.js";
import { nameEncoder } from "../names.js";
import type { Source, ToBroker } from "../options.js";
import type { Context, Output } from "../output.js";
import { BrokerLink } from "./link.js";

/** Leaves room for two names within MQTT's 65,535 bytes. */
const MOST_PREFIX_CHARACTERS = 1000;
const encodeLevel = nameEncoder(/[/+#]|^\$/);

export function mqttOutput(options: Source & ToBroker): (context: Context) => Output {
  checkBroker(options.mqtt);
  const prefix = checkPrefix(options.topic);
  const units = parseUnits(options.units ?? {});
  // Added up from a start that moves, a group's total would fall at each restart, and spoil the statistics.
  const hasGroupTotals = options.position !== undefined || !(options.latest || options.after);

  return (context) => {
    const discovery = options.homeAssistant ? new Discovery({ prefix, units, hasGroupTotals }, context) : undefined;
    const announcements = new Serial();
    const announce = (): Promise<void> => announcements.run(() => link.publish(discovery?.takeNews() ?? []));
    const announceAgain = (): void => {
      if (discovery?.forgetAnnounced()) announce().catch(context.fail);
    };
    let connections = 0;
    const link = new BrokerLink(options.mqtt, context, (client) => {
      if (!discovery) return;
      // A broker that has restarted may have lost what it retained.
      if (++connections > 1) announceAgain();
      client.on("message", (_topic, payload, { retain }) => {
        if (!retain && payload.toString() === BIRTH.payload) announceAgain();
      });
      // If this is refused, the retained messages still reach Home Assistant.
      client.subscribe(BIRTH.topic, () => {});
    });

    return {
      // Not retained: whoever adds rounds up would count the last again at each connection.
      send: (batch) =>
        link.publish(batch.map(({ round }) => ({ topic: topicOf(prefix, round), payload: JSON.stringify(round) }))),
      meet: (stream, { grouped }) => discovery?.meet(stream, grouped),
      memory: discovery,
      async catchUp() {
        discovery?.catchUp();
        await announce();
      },
    };
  };
}

function topicOf(prefix: string, { stream, group }: Round): string {
  return [prefix, encodeLevel(stream), ...(group === undefined ? [] : [encodeLevel(group)])].join("/");
}

function checkPrefix(topic: unknown): string {
  const prefix = typeof topic === "string" ? topic.replace(/\/$/, "") : "";
  const isUnfit = /^\$|[+#\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u.test(prefix);
  if (prefix !== "" && prefix.length <= MOST_PREFIX_CHARACTERS && !isUnfit) return prefix;
  throw new BlindsumError(
    "usage",
    `${quote(topic)} cannot begin a topic; give \`topic\` a short prefix with no + or # and no $ in front, such as totals`,
  );
}
