/** Gathers what one column shows of the order of day, month and year. */
import { quote } from "@blindsum/core/errors";
import type { DateOrder } from "../options.js";
import { AmbiguousCell } from "../rows/row.js";
import type { DateText } from "./date-text.js";
import { parseDateOrPeriod } from "./periods.js";

const ORDERS: readonly DateOrder[] = ["dmy", "mdy", "ymd"];
export const OPEN_DATE = /^(?:[a-z]{3,9}\.?,? +)?\d\d?[-/.] ?\d\d?[-/.] ?\d\d/i;

export class DateOrders {
  readonly #isLive: boolean;
  /** The first and last day under each order that every date so far allows. */
  readonly #spans = new Map(ORDERS.map((order) => [order, { first: Infinity, last: -Infinity }]));
  /** The dates that ruled out day-first and month-first. */
  readonly #witnesses: string[] = [];
  #hasDashes = false;

  constructor(isLive: boolean) {
    this.#isLive = isLive;
  }

  observe(cell: string, line: number): void {
    const date = parseDateOrPeriod(cell);
    if (!date || date.isFixed) return;
    this.#hasDashes ||= /^\D*\d+-/.test(cell);
    for (const [order, span] of this.#spans) {
      const day = date.days[order];
      if (day === undefined) {
        this.#spans.delete(order);
        if (order !== "ymd") this.#witnesses.push(`${quote(cell)} in line ${line}`);
      } else {
        span.first = Math.min(span.first, day);
        span.last = Math.max(span.last, day);
      }
    }
  }

  dayOf(date: DateText, cell: string): number {
    const orders = this.#candidates();
    const days = new Set(orders.map((order) => date.days[order]));
    const [day] = days;
    if (days.size === 1 && day !== undefined) return day;
    if (orders.length === 0) {
      const witnesses = this.#witnesses.join(" and ");
      throw new AmbiguousCell(cell, `is in a column that mixes date orders, as ${witnesses} show; pass --date-order`);
    }
    const choices = orders.map((order) => `--date-order ${order}`).join(" or ");
    throw new AmbiguousCell(cell, `leaves the order of day, month and year open; pass ${choices}`);
  }

  /**
   * Nearly every date like 14/03/26 could also start with its year, which few loggers write. That order stays
   * in doubt only where it would bring the dates closer together, or where there is nothing to tell by.
   */
  #candidates(): DateOrder[] {
    const orders = [...this.#spans.keys()];
    const others = orders.filter((order) => order !== "ymd");
    if (others.length === orders.length || others.length === 0) return orders;
    const lengthOf = (order: DateOrder): number => this.#spans.get(order)!.last - this.#spans.get(order)!.first;
    const lead = Math.min(...others.map(lengthOf)) - lengthOf("ymd");
    return lead > 0 || (lead === 0 && (this.#hasDashes || this.#isLive)) ? orders : others;
  }
}
