// Dates, times and time zones as a user writes them.
import { BlindsumError, quote } from "@blindsum/core/errors";

const ISO_TIME = /^((?:\d{4}|[+-]\d{6})-\d\d)(-\d\d)?(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d{1,3})?)?(Z|[+-]\d\d:\d\d)?)?$/;

export interface IsoTime {
  /** Unix milliseconds. A time without an offset is read as UTC. */
  ms: number;
  hasOffset: boolean;
}

/** Takes a month, a date, or a date and time. `name` is that of the option, for the message. */
export function parseIsoTime(name: string, text: string): IsoTime {
  const [, month, day = "-01", minutes = "00:00", seconds = ":00", offset] = ISO_TIME.exec(text) ?? [];
  const ms = Date.parse(`${month}${day}T${minutes}${seconds}${offset ?? "Z"}`);
  // Date.parse takes 30 February for a day in March.
  const isInCalendar = new Date(`${month}${day}T00:00Z`).getUTCDate() === -Number(day);
  if (month && isInCalendar && !Number.isNaN(ms)) return { ms, hasOffset: offset !== undefined };
  throw new BlindsumError(
    "bad_time",
    `\`${name}\` is ${quote(text)}, which is no date or time; write it as 2025-03-30, 2025-03-30T14:00 or 2025-03-30T14:00Z`,
  );
}

const OFFSET = /^(?:UTC)?([+-])(\d{1,2})(?::?(\d{2}))?$/i;
/** In minutes. No clock on Earth is outside these. */
const OFFSETS = { least: -12 * 60, most: 14 * 60 };

/**
 * Abbreviations, with the zones that people mean by them. The runtime takes many of these without a word, often for
 * another place: BST for Bangladesh, ART for Egypt, and EST for a zone without summer time.
 */
const LIKELY_ZONES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    ACT: "Australia/Sydney, Australia/Darwin, America/Rio_Branco",
    ADT: "America/Halifax",
    AEDT: "Australia/Sydney",
    AEST: "Australia/Sydney, Australia/Brisbane",
    AET: "Australia/Sydney, Australia/Brisbane",
    ART: "America/Argentina/Buenos_Aires, Africa/Cairo",
    AST: "America/Halifax, America/Puerto_Rico, Asia/Riyadh, America/Anchorage",
    BST: "Europe/London, Asia/Dhaka",
    CDT: "America/Chicago, America/Havana",
    CEST: "Europe/Berlin, UTC+2",
    CST: "America/Chicago, America/Mexico_City, Asia/Shanghai, America/Havana",
    ECT: "America/Guayaquil, Europe/Paris",
    EDT: "America/New_York",
    EEST: "Europe/Athens, UTC+3",
    EST: "America/New_York, Australia/Sydney, UTC-5",
    GST: "Asia/Dubai, Atlantic/South_Georgia",
    IST: "Asia/Kolkata, Europe/Dublin, Asia/Jerusalem",
    MDT: "America/Denver",
    MIT: "Pacific/Marquesas, Pacific/Apia",
    MST: "America/Denver, America/Phoenix, Asia/Kuala_Lumpur",
    NET: "Asia/Yerevan, Europe/Amsterdam",
    NST: "America/St_Johns, Pacific/Auckland",
    PDT: "America/Los_Angeles",
    PNT: "America/Phoenix, Pacific/Pitcairn",
    PRT: "America/Puerto_Rico, Europe/Lisbon",
    PST: "America/Los_Angeles, Asia/Manila, Asia/Karachi",
    SST: "Asia/Singapore, Pacific/Pago_Pago, Pacific/Guadalcanal",
    VST: "Asia/Ho_Chi_Minh, America/Caracas",
    WEST: "Europe/Lisbon, UTC+1",
  }),
);

/** Gives a fixed offset in minutes, or a zone that the runtime knows and no other could be meant by. `refuse` is told what is wrong with it. */
export function findZone(name: string, refuse: (problem: string) => never): number | string {
  const likely = LIKELY_ZONES.get(name.toUpperCase());
  if (likely) refuse(`is ambiguous; give the zone that you mean, such as ${likely}`);
  if (/^UTC$/i.test(name)) return 0;

  const [, sign, hours, minutes = "0"] = OFFSET.exec(name) ?? [];
  if (hours !== undefined) {
    const offset = (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
    if (Number(minutes) < 60 && offset >= OFFSETS.least && offset <= OFFSETS.most) return offset;
    refuse("is impossible; give an offset from UTC-12 to UTC+14, such as UTC+5:30, or a zone such as Europe/Berlin");
  }
  try {
    return new Intl.DateTimeFormat("en-US", { timeZone: name }).resolvedOptions().timeZone;
  } catch {
    return refuse("is unknown; give one such as Europe/Berlin or UTC+1");
  }
}
