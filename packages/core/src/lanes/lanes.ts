// Vectors of 64-bit lanes, which is what plaintexts, pads and ciphertexts are, and how they add.
import { endianness } from "node:os";

if (endianness() !== "LE") throw new Error("blindsum's lanes need a little-endian machine");

/** The lanes of a plaintext or ciphertext: the first `xorLanes` combine by XOR, the rest by addition mod 2^64. */
export interface Shape {
  readonly lanes: number;
  readonly xorLanes: number;
  readonly bytes: number;
  /** The last lanes, where they combine in ways of their own. */
  readonly tags?: Tags;
}

/** The lanes that follow a tagged plaintext: a sum tag, then an XOR tag. Each takes two lanes, and either may be absent. */
export interface Tags {
  /** The first lane after the plaintext's own. */
  readonly at: number;
  /** Where each tag starts, or -1. */
  readonly sumAt: number;
  readonly xorAt: number;
}

export type TaggedShape = Shape & { readonly tags: Tags };

/** Views bytes as lanes. Copies them only where they do not start on a lane boundary. */
export function lanesOf(bytes: Uint8Array): BigUint64Array {
  const aligned = bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
  return new BigUint64Array(aligned.buffer, aligned.byteOffset, aligned.length / 8);
}

export function bytesOf(lanes: BigUint64Array): Uint8Array {
  return new Uint8Array(lanes.buffer, lanes.byteOffset, lanes.byteLength);
}

// V8 compiles these loops to plain 64-bit arithmetic; `asUintN` is what keeps it from allocating bigints.

/** sum += the vector that starts at lane `at` of `terms`. */
export function addLanes(shape: Shape, sum: BigUint64Array, terms: BigUint64Array, at: number): void {
  const { xorLanes, tags } = shape;
  const lanes = tags?.at ?? shape.lanes;
  for (let lane = 0; lane < xorLanes; lane++) sum[lane] = BigInt.asUintN(64, sum[lane]! ^ terms[at + lane]!);
  for (let lane = xorLanes; lane < lanes; lane++) sum[lane] = BigInt.asUintN(64, sum[lane]! + terms[at + lane]!);
  if (tags) addTags(tags, sum, 0, terms, at);
}

/** sum −= the vector that starts at lane `at` of `terms`. */
export function subtractLanes(shape: Shape, sum: BigUint64Array, terms: BigUint64Array, at: number): void {
  const { xorLanes, tags } = shape;
  const lanes = tags?.at ?? shape.lanes;
  for (let lane = 0; lane < xorLanes; lane++) sum[lane] = BigInt.asUintN(64, sum[lane]! ^ terms[at + lane]!);
  for (let lane = xorLanes; lane < lanes; lane++) sum[lane] = BigInt.asUintN(64, sum[lane]! - terms[at + lane]!);
  if (tags) subtractTags(tags, sum, 0, terms, at);
}

// The sum tag is one 128-bit number. Added as two lanes, it would hand the keyholder the carries of single readings.
// Its carry is worked out from the top bits, since a comparison would branch on a pad. V8 allocates no bigint
// so long as each named value has passed through `asUintN`, and the mask is a literal.

/** The tags of the vector that starts at lane `to` of `sum` += those of the one at lane `at` of `terms`. */
export function addTags(tags: Tags, sum: BigUint64Array, to: number, terms: BigUint64Array, at: number): void {
  xorTags(tags, sum, to, terms, at);
  if (tags.sumAt < 0) return;
  const low = to + tags.sumAt;
  const before = sum[low]!;
  const term = terms[at + tags.sumAt]!;
  const after = BigInt.asUintN(64, before + term);
  const top = BigInt.asUintN(64, (before & term) | ((before | term) & (after ^ 0xffff_ffff_ffff_ffffn)));
  const carry = BigInt.asUintN(64, top >> 63n);
  sum[low] = after;
  sum[low + 1] = BigInt.asUintN(64, sum[low + 1]! + terms[at + tags.sumAt + 1]! + carry);
}

export function subtractTags(tags: Tags, sum: BigUint64Array, to: number, terms: BigUint64Array, at: number): void {
  xorTags(tags, sum, to, terms, at);
  if (tags.sumAt < 0) return;
  const low = to + tags.sumAt;
  const before = sum[low]!;
  const term = terms[at + tags.sumAt]!;
  const after = BigInt.asUintN(64, before - term);
  const top = BigInt.asUintN(64, (after & term) | ((after | term) & (before ^ 0xffff_ffff_ffff_ffffn)));
  const borrow = BigInt.asUintN(64, top >> 63n);
  sum[low] = after;
  sum[low + 1] = BigInt.asUintN(64, sum[low + 1]! - terms[at + tags.sumAt + 1]! - borrow);
}

function xorTags({ xorAt }: Tags, sum: BigUint64Array, to: number, terms: BigUint64Array, at: number): void {
  if (xorAt < 0) return;
  for (let lane = xorAt; lane < xorAt + 2; lane++)
    sum[to + lane] = BigInt.asUintN(64, sum[to + lane]! ^ terms[at + lane]!);
}
