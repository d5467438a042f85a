// An MQTT broker inside the program, so that the examples need none installed.
import { once } from "node:events";
import { createServer } from "node:net";
import { Aedes } from "aedes";

export async function startLocalBroker() {
  const broker = await Aedes.createBroker();
  const server = createServer({ noDelay: true }, broker.handle).listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    url: `mqtt://127.0.0.1:${server.address().port}`,
    close() {
      broker.close();
      server.close();
    },
  };
}
