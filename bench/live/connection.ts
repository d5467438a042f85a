// The load generator's connections.
import { once } from "node:events";
import type { Socket } from "node:net";
import { Packr } from "msgpackr";
import { WebSocket } from "ws";
import { PROTOCOL, toAggregator } from "../support/internals.js";
import { onRelease } from "../support/resources.js";
import { mapLimited } from "../support/timing.js";
import type { Script } from "./frames.js";
import type { Credentials } from "./seed.js";
import type { System } from "./system.js";

export const FRAMES_IN_FLIGHT = 8;
/** Well under the aggregator's limit on connections that have not authenticated. */
export const CONNECTING_AT_ONCE = 200;

export const packr = new Packr({ useRecords: false });

export type Login = Pick<Credentials, "id" | "token">;

/** Frames that are written at once, one for each of some chains, which all end at the same reading number. */
export interface Parcel {
  wire: Uint8Array;
  chains: number;
  next: number;
}

/** What the load generator reads of the servers' messages. Each key comes only with some types. */
interface Answer {
  type: string;
  message: string;
  next: number;
  sums: number[];
  readings: number;
}

function requireAck(type: string): void {
  if (type !== "ack") throw new Error(`a server sent "${type}" where an acknowledgement was due`);
}

/** The load generator's end of one WebSocket. It is the same for the aggregator and the plain server. */
export class Connection {
  readonly ws: WebSocket;
  /** Set by the time that `open` resolves. */
  #socket!: Socket;
  #onMessage: (message: Answer) => void = () => {};

  static async open(url: string, localAddress?: string): Promise<Connection> {
    const connection = new Connection(url, localAddress);
    await once(connection.ws, "open");
    return connection;
  }

  private constructor(url: string, localAddress: string | undefined) {
    this.ws = new WebSocket(url, { perMessageDeflate: false, ...(localAddress && { localAddress }) });
    this.ws.on("upgrade", (response) => {
      this.#socket = response.socket;
    });
    this.ws.on("message", (frame: Buffer, isBinary) => {
      const message: Answer = isBinary ? packr.unpack(frame) : JSON.parse(frame.toString());
      if (message.type === "error") throw new Error(`a server refused: ${message.message}`);
      this.#onMessage(message);
    });
    this.ws.on("close", (status, reason) => {
      throw new Error(`a server closed a connection (${status} ${reason})`);
    });
  }

  /** Resolves to the first answer, and ignores what follows it. */
  ask(frame: Uint8Array, options: { binary?: boolean } = {}): Promise<Answer> {
    return new Promise((resolve) => {
      this.#onMessage = resolve;
      this.ws.send(frame, options);
    });
  }

  /** Sends a script, and resolves once all of it is acknowledged. Like a device, it writes once in a turn. */
  play({ wire, offsets, nexts }: Script): Promise<void> {
    let sent = 0;
    let acknowledged = 0;
    let refilling = false;
    const refill = () => {
      refilling = false;
      const upTo = Math.min(nexts.length, acknowledged + FRAMES_IN_FLIGHT);
      if (upTo > sent) this.#socket.write(wire.subarray(offsets[sent], offsets[upTo]));
      sent = upTo;
    };
    return new Promise((resolve) => {
      this.#onMessage = ({ type, next }) => {
        requireAck(type);
        while (acknowledged < sent && nexts[acknowledged]! <= next) acknowledged++;
        if (acknowledged === nexts.length) resolve();
        else if (!refilling) {
          refilling = true;
          process.nextTick(refill);
        }
      };
      refill();
    });
  }

  /** In both directions, since it opened. */
  get bytes(): number {
    return this.#socket.bytesRead + this.#socket.bytesWritten;
  }

  deliver({ wire, chains, next: last }: Parcel): Promise<void> {
    let due = chains;
    return new Promise((resolve) => {
      this.#onMessage = ({ type, next }) => {
        requireAck(type);
        if (next >= last && --due === 0) resolve();
      };
      this.#socket.write(wire);
    });
  }

  /** A reset frees the port at once, and large fleets in a row would otherwise use them all up. */
  close(): void {
    this.ws.removeAllListeners("close");
    this.#socket.resetAndDestroy();
  }
}

export async function connectDevice(url: string, { id, token }: Login, localAddress?: string): Promise<Connection> {
  const connection = await Connection.open(url, localAddress);
  await connection.ask(toAggregator.encode({ type: "hello", protocol: PROTOCOL, device: id, token, now: Date.now() }));
  return connection;
}

/** Opens a connection for each item, until the section releases them. */
export async function holdConnections<Item>(
  items: Item[],
  open: (item: Item, index: number) => Promise<Connection>,
): Promise<Connection[]> {
  const connections = await mapLimited(items, CONNECTING_AT_ONCE, open);
  onRelease(() => {
    for (const connection of connections) connection.close();
  });
  return connections;
}

/** Connects all of a system's seeded devices, evenly over its aggregators. */
export function connectFleet({ devices, aggregators }: System): Promise<Connection[]> {
  return holdConnections(devices, (device, index) =>
    connectDevice(aggregators[index % aggregators.length]!.url, device),
  );
}

export function playAll(connections: Connection[], scripts: Script[]): Promise<unknown> {
  return Promise.all(connections.map((connection, index) => connection.play(scripts[index]!)));
}
