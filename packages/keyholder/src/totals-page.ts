import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { roundsAsCsv } from "@blindsum/core/csv";
import { BlindsumError } from "@blindsum/core/errors";
import { REVISION } from "@blindsum/core/light";
import { LIMITS } from "@blindsum/core/limits";
import { chooseStream, type Stream } from "@blindsum/core/stream";
import { factsOf, TOTALS_PATH } from "@blindsum/core/wire";
import type { Page } from "@blindsum/server";
import { type Context, reportFailure } from "./context.js";
import type { StreamProgress } from "./store/streams.js";
import { Subscription } from "./subscription.js";

const PARAMETERS = ["stream", "after", "afterId", "limit", "format", "insecure"];
const STATUS: Record<string, number> = {
  bad_token: 401,
  insecure_scheme: 403,
  unknown_stream: 404,
  history_changed: 409,
  keyholder_failed: 500,
};
const JSON_TYPE = { "Content-Type": "application/json; charset=utf-8" };
const CSV_TYPE = { "Content-Type": "text/csv; charset=utf-8" };

export function subscriberPages(context: Context): Record<string, (page: Page) => Promise<void>> {
  return { [TOTALS_PATH]: (page) => serveTotals(context, page) };
}

/** GET /totals: the stored rounds as one JSON array, or those of one stream as CSV. */
async function serveTotals(context: Context, { request, response, url, admit }: Page): Promise<void> {
  const query = url.searchParams;
  const format = query.get("format") ?? "json";
  let body: AsyncGenerator<string>;
  try {
    if ([...query.keys()].some((name) => !PARAMETERS.includes(name))) {
      throw badQuery(`it takes only ${PARAMETERS.join(", ")}; the token goes in "Authorization: Bearer"`);
    }
    if (format !== "json" && format !== "csv") throw badQuery("format must be json or csv");
    const limit = wholeNumber(query, "limit") ?? Number.POSITIVE_INFINITY;
    const subscription = new Subscription(
      context,
      {
        token: /^Bearer +(.*)$/i.exec(request.headers.authorization ?? "")?.[1] ?? "",
        stream: query.get("stream") ?? undefined,
        after: wholeNumber(query, "after"),
        afterId: query.get("afterId") ?? undefined,
        insecure: query.get("insecure") === "true",
        // The answer holds no definition, so any caller can read it.
      },
      REVISION,
    );
    const wanted = subscription.streams();
    const pages = pagesOf(context, subscription, wanted, limit);
    const streams = wanted.map(({ stream }) => stream);
    body = format === "csv" ? csvRows(chooseStream(streams, undefined), pages) : jsonArray(pages);
  } catch (error) {
    const failure = reportFailure(context, error);
    if (failure.code === "bad_token") response.setHeader("WWW-Authenticate", "Bearer");
    response.writeHead(STATUS[failure.code] ?? 400, JSON_TYPE).end(`${JSON.stringify(factsOf(failure))}\n`);
    return;
  }

  admit();
  response.setTimeout(2 * LIMITS.heartbeatMs, () => response.destroy());
  response.writeHead(200, format === "csv" ? CSV_TYPE : JSON_TYPE);
  await pipeline(Readable.from(body, { highWaterMark: 1 }), response).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ERR_STREAM_PREMATURE_CLOSE") throw error;
  });
}

async function* pagesOf(
  context: Context,
  subscription: Subscription,
  streams: StreamProgress[],
  limit: number,
): AsyncGenerator<string[]> {
  let left = limit;
  for (const progress of streams) {
    for (let page = subscription.take(progress, left); page.length > 0; page = subscription.take(progress, left)) {
      left -= page.length;
      yield page;
      await context.environment.breathe();
    }
  }
}

async function* jsonArray(pages: AsyncIterable<string[]>): AsyncGenerator<string> {
  let separator = "";
  yield "[";
  for await (const page of pages) {
    yield `${separator}\n${page.join(",\n")}`;
    separator = ",";
  }
  yield "\n]\n";
}

async function* csvRows(stream: Stream, pages: AsyncIterable<string[]>): AsyncGenerator<string> {
  const { header, row } = roundsAsCsv(stream);
  yield header;
  for await (const page of pages) yield page.map((json) => row(JSON.parse(json))).join("");
}

function wholeNumber(query: URLSearchParams, name: string): number | undefined {
  const text = query.get(name);
  if (text === null) return undefined;
  if (!/^\d{1,15}$/.test(text)) throw badQuery(`${name} must be a whole number`);
  return Number(text);
}

function badQuery(problem: string): BlindsumError {
  return new BlindsumError("bad_query", `bad query for /totals: ${problem}`);
}
