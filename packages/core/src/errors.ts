import { ERROR_CODES, type ErrorCode } from "./error-codes.js";

export type { ErrorCode };

/** @internal The published types lack this, so there a code is any text, as a later peer's may be. Here it is checked. */
export interface CodeRules {
  listedOnly: true;
}
// biome-ignore lint/suspicious/noEmptyInterface: it is what the published types keep of the declaration above
export interface CodeRules {}
type Code = CodeRules extends { listedOnly: true } ? ErrorCode : ErrorCode | (string & {});

/** An expected failure. `code` is stable and meant for programs; `message` names the cause and the remedy. */
export class BlindsumError extends Error {
  override readonly name = "BlindsumError";
  readonly code: Code;

  constructor(code: Code, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }

  /** Whether the same call can succeed later, with no change by its caller. */
  get retryable(): boolean {
    return Object.hasOwn(ERROR_CODES, this.code) && ERROR_CODES[this.code as ErrorCode].retry;
  }
}

/** @internal A code from a peer or another process. It is passed on even if only a later version lists it. */
export function reportedCode(code: string): ErrorCode {
  return code as ErrorCode;
}

export function messageOf(error: unknown): string {
  // A connection tried on several addresses fails with an AggregateError that has no message of its own.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

export function hasCode(error: unknown, ...codes: readonly ErrorCode[]): error is BlindsumError {
  return error instanceof BlindsumError && codes.includes(error.code);
}

/** A user's value as it appears in a message: short, quoted and on one line. */
export function quote(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 80 ? `${value.slice(0, 77)}...` : value);
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return `a list of ${(value as unknown[]).length}`;
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

export function newerFormat(what: string, found: number, known: number): BlindsumError {
  return new BlindsumError(
    "newer_format",
    `${what} has format ${found}, but this blindsum reads up to ${known}; upgrade blindsum (nothing was changed)`,
  );
}

/** States what must be true, and stops if it is not. That is a fault in blindsum, so `fact` names no value. */
export function assert(condition: unknown, fact: string): asserts condition {
  if (!condition) throw new Error(`an invariant is broken: ${fact}`);
}
