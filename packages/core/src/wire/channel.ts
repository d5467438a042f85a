// What carries messages between two roles.
import type { BlindsumError, ErrorCode } from "../errors.js";

export interface Peer {
  /** How much of the protocol the peer knows. The end that dialled learns it with the first frame. Only older-peers.ts asks. */
  readonly peerRevision: number;
}

/** An ordered, two-way stream of frames: a WebSocket, or a simulation's stand-in. */
export interface Channel extends Peer {
  onFrame: (frame: Uint8Array) => void;
  /** Called once, whichever end closed. */
  onClose: (reason: BlindsumError) => void;
  /** Bytes given to `send` that have not left yet. */
  readonly backlogBytes: number;
  /** Resolves when a long backlog has next left, or when the channel closes. */
  drained(): Promise<void>;
  send(frame: Uint8Array): void;
  /** Sends what is queued, then closes. `code` names the fault, if there was one. No frame is delivered after it. */
  close(code?: ErrorCode): void;
  /** Stops reading, which slows the peer down. */
  pause(): void;
  resume(): void;
  /** On a server, lifts the limits that strangers are under. */
  admit(): void;
  /** On a server, gives a stranger longer to finish. */
  extendDeadline(ms: number): void;
}

/** Opens a channel. A failure to connect is reported through `onClose`; frames may be sent at once. */
export type Dial = () => Channel;
