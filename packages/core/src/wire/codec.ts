// Encodes messages, and decodes them strictly.
import { Packr } from "msgpackr";
import { z } from "zod";
import { BlindsumError } from "../errors.js";
import { badMessage, checkStructure } from "./structure.js";

export const PROTOCOL = 1;

const packr = new Packr({ useRecords: false, variableMapSize: true, mapsAsObjects: true, int64AsType: "number" });

export const bytes = z.instanceof(Uint8Array) as z.ZodType<Uint8Array>;
export const sized = (length: number): z.ZodType<Uint8Array> => bytes.refine((value) => value.length === length);
export const hash = sized(32);
export const count = z.int().min(0);
export const protocol = z.literal(PROTOCOL);
export const errorCode = z.string().regex(/^[a-z_]{1,64}$/);
export const token = z.string().max(1024);

type Tagged<Type extends string, Shape> = { type: z.ZodLiteral<Type> } & Shape;

export function message<const Type extends string, Shape extends z.ZodRawShape>(
  type: Type,
  shape: Shape,
): z.ZodObject<Tagged<Type, Shape>, z.core.$strict> {
  return z.strictObject({ type: z.literal(type), ...shape }) as z.ZodObject<Tagged<Type, Shape>, z.core.$strict>;
}

export const errorFacts = { code: errorCode, message: z.string().max(4096) };
/** The last message on a connection that ends in a fault. */
export const errorMessage = message("error", errorFacts);

export function factsOf(error: BlindsumError): { code: string; message: string } {
  return { code: error.code, message: error.message.slice(0, 4096) };
}

/** The messages that travel one way on one kind of connection. */
export interface Wire<Message> {
  encode(message: Message): Uint8Array;
  /** Byte strings in the result are views of `frame`. */
  decode(frame: Uint8Array): Message;
}

export type MessageOf<Of> = Of extends Wire<infer Message> ? Message : never;

/** A `shortcut` reads some of the valid frames sooner, and leaves all others. */
export function binaryWire<Message>(
  schema: z.ZodType<Message>,
  shortcut?: (frame: Uint8Array) => NoInfer<Message> | undefined,
): Wire<Message> {
  return {
    encode: (value) => packr.pack(value),
    decode(frame) {
      const known = shortcut?.(frame);
      if (known) return known;
      const keys = checkStructure(frame);
      const value: unknown = packr.unpack(frame);
      if (countKeys(value) !== keys) throw badMessage("it repeats a key");
      return validate(schema, value);
    },
  };
}

export function jsonWire<Message>(schema: z.ZodType<Message>): Wire<Message> {
  const utf8 = new TextDecoder("utf-8", { fatal: true });
  return {
    encode: (value) => Buffer.from(JSON.stringify(value)),
    decode(frame) {
      let value: unknown;
      try {
        value = JSON.parse(utf8.decode(frame));
      } catch {
        throw badMessage("it is not JSON");
      }
      return validate(schema, value);
    },
  };
}

export function unexpected(type: string): BlindsumError {
  return badMessage(`"${type}" is not due here`);
}

function validate<Message>(schema: z.ZodType<Message>, value: unknown): Message {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const version = (value as { protocol?: unknown } | null)?.protocol;
  if (typeof version === "number" && version !== PROTOCOL) {
    throw new BlindsumError("unsupported_protocol", `protocol ${version} is not spoken here, only ${PROTOCOL}`);
  }
  // Only the path is named: the content may be a secret.
  const path = result.error.issues[0]!.path.join(".").slice(0, 64);
  throw badMessage(path ? `"${path}" is missing or wrong` : "it is no map, or has an unknown key");
}

function countKeys(value: unknown): number {
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return 0;
  const own = Array.isArray(value) ? 0 : 1;
  let keys = 0;
  for (const key in value) keys += own + countKeys((value as Record<string, unknown>)[key]);
  return keys;
}
