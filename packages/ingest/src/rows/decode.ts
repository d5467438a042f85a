/** Bytes to text, without a byte-order mark. */
import { isUtf8 } from "node:buffer";
import { BlindsumError, quote } from "@blindsum/core/errors";
import iconv from "iconv-lite";
import { SIGNATURE_BYTES } from "../formats/signatures.js";
import type { ReadOptions } from "../options.js";

interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

const UTF8_SEQUENCE = /([\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3})/;
const UNFINISHED_SEQUENCE = /[\xc2-\xf4][\x80-\xbf]{0,2}$/;

/** The first piece must show the encoding, as one of SIGNATURE_BYTES does. */
export async function* decode(
  source: AsyncIterable<Buffer>,
  name: string,
  options: ReadOptions,
): AsyncGenerator<string> {
  let decoder: Decoder | undefined;
  for await (const bytes of source) {
    const isFirst = !decoder;
    decoder ??= chooseDecoder(bytes, name, options);
    yield isFirst ? decoder.write(bytes).replace(/^\ufeff/, "") : decoder.write(bytes);
  }
  yield decoder?.end() ?? "";
}

export function checkEncoding(encoding: string | undefined): void {
  if (encoding === undefined || iconv.encodingExists(encoding)) return;
  throw new BlindsumError("usage", `--encoding ${quote(encoding)} is unknown; give one such as utf-8, cp1251 or gbk`);
}

function chooseDecoder(start: Buffer, name: string, options: ReadOptions): Decoder {
  const signature = start.toString("hex", 0, SIGNATURE_BYTES);
  const encoding = markedEncoding(signature) ?? options.encoding;
  if (encoding !== undefined) return iconv.getDecoder(encoding as iconv.Encoding);
  if (/^(..00){2}$/.test(signature) && !signature.startsWith("00")) return iconv.getDecoder("utf-16le");
  if (/^(00..){2}$/.test(signature) && !signature.endsWith("00")) return iconv.getDecoder("utf-16be");
  return new Utf8OrWindows1252(() =>
    options.note(`${name}: bytes that are not UTF-8 are read as Windows-1252; for another code page, pass --encoding`),
  );
}

function markedEncoding(signature: string): string | undefined {
  if (signature === "fffe0000") return "utf-32le";
  if (signature.startsWith("fffe")) return "utf-16le";
  if (signature.startsWith("feff")) return "utf-16be";
  return undefined;
}

/** Decides byte by byte, so that a name stays one name in a file that two programs have written to. */
class Utf8OrWindows1252 implements Decoder {
  readonly #onFallback: () => void;
  #held: Buffer = Buffer.alloc(0);

  constructor(onFallback: () => void) {
    this.#onFallback = onFallback;
  }

  write(bytes: Buffer): string {
    const all = this.#held.length > 0 ? Buffer.concat([this.#held, bytes]) : bytes;
    const unfinished = UNFINISHED_SEQUENCE.exec(all.subarray(-3).toString("latin1"))?.[0].length ?? 0;
    this.#held = all.subarray(all.length - unfinished);
    return this.#decode(all.subarray(0, all.length - unfinished));
  }

  end(): string {
    return this.#decode(this.#held);
  }

  #decode(bytes: Buffer): string {
    if (isUtf8(bytes)) return bytes.toString();
    this.#onFallback();
    const pieces = bytes.toString("latin1").split(UTF8_SEQUENCE);
    return pieces
      .map((piece) => Buffer.from(piece, "latin1"))
      .map((piece) => (isUtf8(piece) ? piece.toString() : iconv.decode(piece, "windows-1252")))
      .join("");
  }
}
