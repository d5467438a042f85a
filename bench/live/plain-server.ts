// The limit: no encryption, authentication, validation, heartbeat or disk. It sums in memory and acknowledges.
import type { AddressInfo, Socket } from "node:net";
import { Packr } from "msgpackr";
import { type WebSocket, WebSocketServer } from "ws";

const packr = new Packr({ useRecords: false });
let sums: [number, number, number] = [0, 0, 0];
let readings = 0;

const ack = (ws: WebSocket, next: number) => ws.send(packr.pack({ type: "ack", next }));

/** The ways to acknowledge a connection's frames. */
const HABITS = {
  plain: (ws: WebSocket) => (next: number) => ack(ws, next),
  plainSharingWrites: (ws: WebSocket, socket: Socket) => (next: number) => {
    if (!socket.writableCorked) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    ack(ws, next);
  },
  /** One acknowledgement covers all the frames that arrived together, as the aggregator's covers a commit's. */
  plainBatching(ws: WebSocket) {
    let due = 0;
    const flush = () => {
      ack(ws, due);
      due = 0;
    };
    return (next: number) => {
      if (due === 0) setImmediate(flush);
      due = next;
    };
  },
};

export type PlainHabit = keyof typeof HABITS;

const server = new WebSocketServer({ host: "127.0.0.1", port: 0 }, () => {
  console.error(`listening on ws://127.0.0.1:${(server.address() as AddressInfo).port}`);
});
server.on("connection", (ws, { socket }) => {
  const acknowledge = HABITS[process.argv[2] as PlainHabit](ws, socket);
  ws.on("message", (frame: Buffer) => {
    const { type, first, values }: { type: string; first: number; values: number[] } = packr.unpack(frame);
    if (type === "total") {
      ws.send(packr.pack({ type, sums, readings }));
      sums = [0, 0, 0];
      readings = 0;
      return;
    }
    for (let at = 0; at < values.length; at += 3) {
      sums[0] += values[at]!;
      sums[1] += values[at + 1]!;
      sums[2] += values[at + 2]!;
    }
    readings += values.length / 3;
    acknowledge(first + values.length / 3);
  });
});
process.on("SIGTERM", () => process.exit(0));
