// A device's enrolment, as device.json stores it. It holds no chain and no number, so a restored copy reuses no pad.

import { asBuffer } from "@blindsum/core/bytes";
import type { EnrolmentRequest } from "@blindsum/core/enrolment";
import { Stream } from "@blindsum/core/stream";
import { parseStored, readIfPresent, replaceDurably } from "@blindsum/node";
import { z } from "zod";
import type { KnownSpan } from "./span.js";

/** What a device keeps of its enrolment. The invite secret is not among it. */
export interface DeviceState {
  /** The stream's canonical JSON. */
  stream: string;
  device: Uint8Array;
  token: Uint8Array;
  secret: Uint8Array;
  /** Ψ, for a stream in the paper's scheme. */
  paperKey?: Uint8Array | undefined;
  /** For a stream in a scheme with tags. */
  tagKey?: Uint8Array | undefined;
  /** Absent where its readings count in every window. */
  span?: KnownSpan | undefined;
  /** Kept until the keyholder has confirmed it, so that a retry is the same enrolment. */
  request?: EnrolmentRequest | undefined;
}

export interface StateFile {
  load(): Promise<DeviceState | undefined>;
  /** Durable when it resolves. */
  save(state: DeviceState): Promise<void>;
}

/** Format 2 adds `span`. A file without one stays in format 1, which earlier releases open. */
export const FORMAT = 2;
const bytes = z.codec(z.base64(), z.custom<Uint8Array>(), {
  decode: (text) => Buffer.from(text, "base64"),
  encode: (value) => asBuffer(value).toString("base64"),
});
const key = bytes.refine((value) => value.length === 32);

const stored = z.strictObject({
  format: z.literal([1, FORMAT]),
  stream: z.string(),
  device: key,
  token: key,
  secret: key,
  paperKey: bytes.optional(),
  tagKey: key.optional(),
  span: z.strictObject({ from: z.int().optional(), until: z.int().optional(), earlyAt: z.int().optional() }).optional(),
  request: z
    .strictObject({
      stream: key,
      invite: z.string(),
      tokenHash: key,
      parts: z.array(z.strictObject({ keyId: key, ciphertexts: z.array(bytes) })),
      mac: key,
    })
    .optional(),
});

let lastStream: Stream | undefined;

/** A replay opens thousands of devices of one stream, which is costly to check and lay out, and immutable. */
export function streamOf({ stream: canonical }: DeviceState): Stream {
  if (lastStream?.canonical !== canonical) lastStream = new Stream(canonical);
  return lastStream;
}

export function stateFileAt(path: string): StateFile {
  return {
    async load() {
      const text = await readIfPresent(path);
      return text && parseStored(path, text.toString(), FORMAT, stored);
    },
    save: (state) =>
      replaceDurably(path, `${JSON.stringify(stored.encode({ ...state, format: state.span ? FORMAT : 1 }))}\n`),
  };
}
