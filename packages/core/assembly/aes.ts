// AES-256 encryption (FIPS 197), with a block in each vector. No address and no branch depends on a key or a block:
// the whole S-box is read each time, and its bytes are picked by permuting registers.

const ROUNDS = 14;
// V8 loads a vector from memory much faster than it builds a constant one.
const SHIFT_ROWS = memory.data<u8>([0, 5, 10, 15, 4, 9, 14, 3, 8, 13, 2, 7, 12, 1, 6, 11]);
const ROTATE_WORDS = memory.data<u8>([1, 2, 3, 0, 5, 6, 7, 4, 9, 10, 11, 8, 13, 14, 15, 12]);
const ROW_LENGTH = memory.data<u32>([0x10101010, 0x10101010, 0x10101010, 0x10101010]);
const POLYNOMIAL = memory.data<u32>([0x1b1b1b1b, 0x1b1b1b1b, 0x1b1b1b1b, 0x1b1b1b1b]);
const S_BOX = memory.data(256, 16);
fillSBox();

/** Each byte times x, in AES's field. */
function double(bytes: v128): v128 {
  return v128.xor(i8x16.add(bytes, bytes), v128.and(i8x16.lt_s(bytes, i8x16.splat(0)), v128.load(POLYNOMIAL)));
}

/** The powers of x + 1 are all the bytes but 0, and the inverse of its i-th power is its (255 − i)-th. */
function fillSBox(): void {
  const powers = memory.data(256);
  for (let i: usize = 0, power = i8x16.splat(1); i < 256; i++, power = v128.xor(power, double(power))) {
    store<u8>(powers + i, i8x16.extract_lane_u(power, 0));
  }
  store<u8>(S_BOX, 0x63);
  for (let i: usize = 0; i < 255; i++) {
    const b = load<u8>(powers + 255 - i);
    store<u8>(S_BOX + load<u8>(powers + i), b ^ rotl(b, 1) ^ rotl(b, 2) ^ rotl(b, 3) ^ rotl(b, 4) ^ 0x63);
  }
}

/** `swizzle` gives 0 for an index past 15, so each row of the S-box yields only the bytes that are in it. */
function subBytes(bytes: v128): v128 {
  const rowLength = v128.load(ROW_LENGTH);
  let substitutes = i8x16.splat(0);
  for (let row = S_BOX; row < S_BOX + 256; row += 32) {
    substitutes = v128.or(substitutes, i8x16.swizzle(v128.load(row), bytes));
    bytes = i8x16.sub(bytes, rowLength);
    substitutes = v128.or(substitutes, i8x16.swizzle(v128.load(row, 16), bytes));
    bytes = i8x16.sub(bytes, rowLength);
  }
  return substitutes;
}

function shiftRows(state: v128): v128 {
  return i8x16.swizzle(state, v128.load(SHIFT_ROWS));
}

function rotateWords(words: v128): v128 {
  return i8x16.swizzle(words, v128.load(ROTATE_WORDS));
}

/** A column's byte aᵢ becomes 2·(aᵢ + aᵢ₊₁) + aᵢ₊₁ + (aᵢ₊₂ + aᵢ₊₃). */
function mixColumns(state: v128): v128 {
  const next = rotateWords(state);
  const pairs = v128.xor(state, next);
  return v128.xor(v128.xor(double(pairs), next), rotateWords(rotateWords(pairs)));
}

/** The key of a round, from those of the two rounds before it. */
function roundKey(round: i32, older: v128, newer: v128): v128 {
  const zero = i32x4.splat(0);
  let word = inline.always(subBytes(i32x4.shuffle(newer, newer, 3, 3, 3, 3)));
  if (round % 2 === 0) word = v128.xor(rotateWords(word), i32x4.splat(1 << (round / 2 - 1)));
  // Each word takes in all those before it.
  const pairs = v128.xor(older, i32x4.shuffle(zero, older, 3, 4, 5, 6));
  return v128.xor(v128.xor(pairs, i32x4.shuffle(zero, pairs, 2, 3, 4, 5)), word);
}

/** In place. All blocks take each round together, so the processor overlaps them, and no round key is stored. */
export function encryptAes256(key: usize, blocks: usize, length: usize): void {
  const end = blocks + length;
  let older = v128.load(key);
  let current = v128.load(key, 16);
  for (let block = blocks; block < end; block += 16) v128.store(block, v128.xor(v128.load(block), older));
  for (let round = 1; round <= ROUNDS; round++) {
    if (round > 1) {
      const newer = current;
      current = roundKey(round, older, newer);
      older = newer;
    }
    for (let block = blocks; block < end; block += 16) {
      const state = inline.always(subBytes(shiftRows(v128.load(block))));
      v128.store(block, v128.xor(round < ROUNDS ? mixColumns(state) : state, current));
    }
  }
}
