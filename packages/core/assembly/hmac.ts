// HMAC-SHA-256 (RFC 2104, FIPS 180-4), for a key of 32 bytes and a message that fits one block with its padding.

const BLOCK_BYTES = 64;
const HASH_BYTES = 32;
const ROUNDS = 64;

const INITIAL = memory.data(HASH_BYTES, 16);
const ROUND_CONSTANTS = memory.data(4 * ROUNDS, 16);
fillConstants();

/** The hash so far, and the message schedule, whose first 16 words are the block. */
const STATE = memory.data(HASH_BYTES, 16);
const SCHEDULE = memory.data(4 * ROUNDS, 16);

/** The first 32 bits of the fractions of the primes' square roots, and of their cube roots. */
function fillConstants(): void {
  for (let n = 2, found = 0; found < ROUNDS; n++) {
    let divisor = 2;
    while (n % divisor !== 0) divisor++;
    if (divisor < n) continue;
    if (found < 8) store<u32>(INITIAL + 4 * found, u32(u64(Math.sqrt(n) * 4294967296.0)));
    store<u32>(ROUND_CONSTANTS + 4 * found++, u32(u64(Math.cbrt(n) * 4294967296.0)));
  }
}

function word(words: usize, index: usize): u32 {
  return load<u32>(words + 4 * index);
}

function addTo(index: usize, term: u32): void {
  store<u32>(STATE + 4 * index, word(STATE, index) + term);
}

/** Takes the block in SCHEDULE into STATE. */
// biome-ignore format: the standard's eight variables
function compress(): void {
  let a = word(STATE, 0), b = word(STATE, 1), c = word(STATE, 2), d = word(STATE, 3);
  let e = word(STATE, 4), f = word(STATE, 5), g = word(STATE, 6), h = word(STATE, 7);
  for (let t: usize = 0; t < usize(ROUNDS); t++) {
    let w = word(SCHEDULE, t);
    if (t >= 16) {
      const x = word(SCHEDULE, t - 15), y = word(SCHEDULE, t - 2);
      w = word(SCHEDULE, t - 16) + (rotr(x, 7) ^ rotr(x, 18) ^ (x >> 3))
        + word(SCHEDULE, t - 7) + (rotr(y, 17) ^ rotr(y, 19) ^ (y >> 10));
      store<u32>(SCHEDULE + 4 * t, w);
    }
    const t1 = h + w + word(ROUND_CONSTANTS, t) + (g ^ (e & (f ^ g))) + (rotr(e, 6) ^ rotr(e, 11) ^ rotr(e, 25));
    const t2 = (rotr(a, 2) ^ rotr(a, 13) ^ rotr(a, 22)) + ((a & b) ^ (c & (a ^ b)));
    h = g; g = f; f = e; e = d + t1; d = c; c = b; b = a; a = t1 + t2;
  }
  addTo(0, a); addTo(1, b); addTo(2, c); addTo(3, d); addTo(4, e); addTo(5, f); addTo(6, g); addTo(7, h);
}

/** SHA-256's words are big-endian. */
function swapped(words: v128): v128 {
  return i8x16.shuffle(words, words, 3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
}

/** Replaces the message, which has zeros after it, by the hash of the padded key and itself. */
function keyedHash(key: usize, pad: i8, message: usize, length: usize): void {
  for (let at: usize = 0; at < usize(BLOCK_BYTES); at += 16) {
    const part = at < usize(HASH_BYTES) ? swapped(v128.load(key + at)) : i8x16.splat(0);
    v128.store(SCHEDULE + at, v128.xor(part, i8x16.splat(pad)));
  }
  memory.copy(STATE, INITIAL, HASH_BYTES);
  compress();

  store<u8>(message + length, 0x80);
  for (let at: usize = 0; at < usize(BLOCK_BYTES); at += 16)
    v128.store(SCHEDULE + at, swapped(v128.load(message + at)));
  store<u32>(SCHEDULE + BLOCK_BYTES - 4, 8 * (BLOCK_BYTES + u32(length)));
  compress();

  for (let at: usize = 0; at < usize(BLOCK_BYTES); at += 16) {
    v128.store(message + at, at < usize(HASH_BYTES) ? swapped(v128.load(STATE + at)) : i8x16.splat(0));
  }
}

/** Replaces the message, which has zeros after it to the end of a block, by its HMAC. */
export function hmacSha256(key: usize, message: usize, length: usize): void {
  keyedHash(key, 0x36, message, length);
  keyedHash(key, 0x5c, message, HASH_BYTES);
  memory.fill(STATE, 0, HASH_BYTES);
  memory.fill(SCHEDULE, 0, 4 * ROUNDS);
}
