// The rules of checking many segments at once, and of the kernels behind it.

// biome-ignore format: a table
export const CRYPTO = [
  ["a genuine segment has its pads' check lane", "core/scheme/masked/keyholder.ts", "=== view.getBigUint64(at + ENTRY.check, true)", "!== undefined", "core/test/scheme/segments.test.ts", "anything changed"],
  ["a genuine segment runs forwards", "core/scheme/segments.ts", " && from < to", "", "core/test/scheme/segments.test.ts", "invalid span"],
  ["a genuine segment is within its chain", "core/scheme/segments.ts", " && to <= chainReadings", "", "core/test/scheme/segments.test.ts", "invalid span"],
  ["a genuine segment has a window", "core/scheme/segments.ts", " && stream.hasWindow(window)", "", "core/test/scheme/segments.test.ts", "invalid span"],
  ["no key stays in the kernels", "core/assembly/index.ts", "memory.fill(KEY, 0, KEY_BYTES);", "", "core/test/scheme/primitives.test.ts", "leaves nothing"],
  ["no pad stays in the kernels", "core/assembly/index.ts", "memory.fill(DATA, 0, DATA_BYTES);", "", "core/test/scheme/primitives.test.ts", "leaves nothing"],
  ["no hash state stays in the kernels", "core/assembly/hmac.ts", "memory.fill(STATE, 0, HASH_BYTES);", "", "core/test/scheme/primitives.test.ts", "leaves nothing"],
];
