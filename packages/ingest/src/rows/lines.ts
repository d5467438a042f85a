import { INPUT_LIMITS } from "../options.js";

export const LINE_END = /\r\n|\n|\r/;

export interface Line {
  readonly number: number;
  /** Absent for a line that is over the limit. */
  readonly text: string | undefined;
}

/** Splits at any kind of line end. Unlike `readline`, it bounds the length of a line. */
export class LineSplitter {
  #count = 0;
  #partial: string | undefined = "";
  #afterReturn = false;

  push(text: string): Line[] {
    if (text === "") return [];
    const fresh = this.#afterReturn && text.startsWith("\n") ? text.slice(1) : text;
    const pieces = fresh.split(fresh.includes("\r") ? LINE_END : "\n");
    this.#afterReturn = text.endsWith("\r");
    const lines: Line[] = [];
    let index = 0;
    for (const piece of pieces) {
      if (index++ > 0) {
        if (this.#partial !== undefined) lines.push({ number: ++this.#count, text: this.#partial });
        this.#partial = "";
      }
      if (this.#partial === undefined) continue;
      this.#partial += piece;
      if (this.#partial.length > INPUT_LIMITS.rowCharacters) {
        lines.push({ number: ++this.#count, text: undefined });
        this.#partial = undefined;
      }
    }
    return lines;
  }

  end(): Line[] {
    return this.#partial ? [{ number: ++this.#count, text: this.#partial }] : [];
  }
}
