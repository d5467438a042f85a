/** Text to lines, and the frame of a format that has one record to a line. */
import { INPUT_LIMITS } from "../options.js";
import { brokenRow, type Row, type RowParser, TOO_LONG } from "./row.js";

export const LINE_END = /\r\n|\n|\r/;

export interface Line {
  readonly number: number;
  /** Absent for a line that is over the limit. */
  readonly text: string | undefined;
}

/** Splits at any kind of line end. Unlike `readline`, it bounds the length of a line. */
export abstract class LineSplitter implements RowParser {
  #count = 0;
  #partial: string | undefined = "";
  #afterReturn = false;

  protected abstract rowsOfLines(lines: readonly Line[], isLast: boolean): Row[];

  push(text: string): Row[] {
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
    return this.rowsOfLines(lines, false);
  }

  end(): Row[] {
    return this.rowsOfLines(this.#partial ? [{ number: ++this.#count, text: this.#partial }] : [], true);
  }
}

export abstract class LineParser extends LineSplitter {
  /** `text` is trimmed, and not empty. */
  protected abstract rowsOfLine(text: string, line: number): Row[];

  protected rowsOfLines(lines: readonly Line[]): Row[] {
    return lines.flatMap(({ number, text }) => {
      if (text === undefined) return brokenRow(number, TOO_LONG);
      const trimmed = tidy(text);
      return trimmed === "" ? [] : this.rowsOfLine(trimmed, number);
    });
  }
}

/** Fixed-width exports pad with NUL, and joined files keep their byte-order marks, which `trim` removes. */
export function tidy(cell: string): string {
  return (cell.includes("\0") ? cell.replaceAll("\0", " ") : cell).trim();
}
