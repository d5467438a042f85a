import type { Results } from "./summary.js";
import { bytes, duration, figure } from "./support/markdown.js";

interface Panel {
  title: string;
  note: string;
  rows: { name: string; value: number }[];
  show(value: number): string;
  logarithmic?: boolean;
}

const WIDTH = 880;
const MARGIN = 24;
const PANEL_WIDTH = (WIDTH - 3 * MARGIN) / 2;
const LABEL_WIDTH = 104;
const PLOT_WIDTH = PANEL_WIDTH - LABEL_WIDTH - 84;
const ROW_HEIGHT = 24;
const TITLE_HEIGHT = 46;

// It brings its own background, so it is readable even where the page's theme is not the browser's.
const STYLE = `
  svg { --page: #fff; --ink: #1f2328; --faint: #59636e; --rule: #d1d9e0; --ours: #0969da; --theirs: #8c959f }
  @media (prefers-color-scheme: dark) {
    svg { --page: #0d1117; --ink: #f0f6fc; --faint: #9198a1; --rule: #3d444d; --ours: #4493f8; --theirs: #6e7681 }
  }
  text { font: 13px system-ui, -apple-system, "Segoe UI", Helvetica, Arial, sans-serif; fill: var(--ink) }
  .page { fill: var(--page); stroke: var(--rule) }
  .title { font-size: 14px; font-weight: 600 }
  .note { font-size: 11px; fill: var(--faint) }
  .ours text { font-weight: 600 }
  .ours rect, .ours circle { fill: var(--ours) }
  .theirs rect, .theirs circle { fill: var(--theirs) }
  line { stroke: var(--rule) }`;

const NAMES: Record<string, string> = {
  blindsum: "blindsum",
  masked: "blindsum",
  aggregator: "blindsum",
  seal: "SEAL",
  prio3: "Prio3",
  paillier: "Paillier",
  rsa: "RSA-2048",
  ecies: "ECIES P-256",
  released: "first release",
  plain: "plain server",
  plainBatching: "plain, batching",
};

function panelsOf({ fleet, round, peers, paper, live, backlog }: Results): Panel[] {
  const rowsOf = (figures: object, key: string): Panel["rows"] =>
    Object.entries(figures)
      .filter(([name]) => name in NAMES)
      .map(([name, each]) => ({ name: NAMES[name] + (each.extrapolated ? " †" : ""), value: each[key] }));
  const cost = (title: string, figures: object, key: string, show = duration): Panel => {
    const rows = rowsOf(figures, key).sort((a, b) => a.value - b.value);
    const mark = rows.some(({ name }) => name.endsWith("†")) ? "; † extrapolated" : "";
    return { title, rows, show, logarithmic: true, note: `less is better; each line is ten times the last${mark}` };
  };
  const rate = (title: string, figures: object): Panel => ({
    title,
    rows: rowsOf(figures, "readingsPerSecond"),
    show: figure,
    note: "more is better; the plain server has no encryption and no disk",
  });
  const largest = paper?.rows.at(-1);
  return [
    fleet && {
      title: `CPU for a reading, from a fleet of ${figure(fleet.devices)}`,
      note: "less is better; both our servers, and a plain one with no encryption or disk",
      rows: rowsOf({ blindsum: fleet.slow, plainBatching: fleet.plain }, "cpuMs"),
      show: duration,
    },
    round && {
      title: `Releasing a round of ${figure(round.segments)} segments`,
      note: "less is better; from the flush to a subscriber",
      rows: rowsOf({ blindsum: round, released: round.released }, "ms"),
      show: duration,
    },
    peers && cost("Encrypting three numbers", peers.narrow, "encryptMs"),
    peers && cost("Bytes for three numbers", peers.narrow, "bytes", bytes),
    peers && cost(`Encrypting ${peers.width.toLocaleString("en-US")} numbers`, peers.wide, "encryptMs"),
    peers && cost(`Bytes for ${peers.width.toLocaleString("en-US")} numbers`, peers.wide, "bytes", bytes),
    largest && cost(`Encrypting ${figure(largest.readings)} readings`, largest, "encryptMs"),
    largest && cost("Adding and decrypting them", largest, "totalMs"),
    live && rate("Readings a second, one to a frame", live),
    backlog && rate("Readings a second, 256 to a frame", backlog),
  ].filter((panel) => panel !== undefined);
}

function text(x: number, y: number, content: string, attributes = ""): string {
  const escaped = content.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return `<text x="${x}" y="${y}"${attributes}>${escaped}</text>`;
}

/** A logarithmic scale has no zero for a bar to start from, so it gets dots. */
function drawPanel({ title, note, rows, show, logarithmic }: Panel, left: number, top: number): string {
  const values = rows.map(({ value }) => value);
  const low = Math.floor(Math.log10(Math.min(...values)));
  const decades = Math.floor(Math.log10(Math.max(...values))) + 1 - low;
  const shareOf = (value: number) => (logarithmic ? (Math.log10(value) - low) / decades : value / Math.max(...values));
  const xOf = (share: number) => LABEL_WIDTH + Math.round(share * PLOT_WIDTH);

  const rules = Array.from({ length: logarithmic ? decades + 1 : 1 }, (_, decade) => {
    const x = xOf(decade / decades) + 0.5;
    return `<line x1="${x}" x2="${x}" y1="${TITLE_HEIGHT - 4}" y2="${TITLE_HEIGHT + rows.length * ROW_HEIGHT}"/>`;
  });
  const marks = rows.map(({ name, value }, index) => {
    const [x, y] = [xOf(shareOf(value)), TITLE_HEIGHT + index * ROW_HEIGHT + 10];
    const mark = logarithmic
      ? `<circle cx="${x}" cy="${y}" r="6"/>`
      : `<rect x="${LABEL_WIDTH}" y="${y - 7}" width="${x - LABEL_WIDTH}" height="14" rx="2"/>`;
    const labels = text(0, y + 4, name) + text(PANEL_WIDTH, y + 4, show(value), ' text-anchor="end"');
    return `<g class="${name === NAMES.blindsum ? "ours" : "theirs"}">${mark}${labels}</g>`;
  });
  const heading = [text(0, 14, title, ' class="title"'), text(0, 31, note, ' class="note"')];
  return [`<g transform="translate(${left} ${top})">`, ...heading, ...rules, ...marks, "</g>"].join("\n");
}

/** Returns undefined where the run has none of the sections that are drawn. */
export function drawChart(results: Results): string | undefined {
  const panels = panelsOf(results);
  if (panels.length === 0) return undefined;
  const drawn = [];
  let top = MARGIN;
  for (let index = 0; index < panels.length; index += 2) {
    const pair = panels.slice(index, index + 2);
    drawn.push(...pair.map((panel, column) => drawPanel(panel, MARGIN + column * (PANEL_WIDTH + MARGIN), top)));
    top += TITLE_HEIGHT + Math.max(...pair.map(({ rows }) => rows.length)) * ROW_HEIGHT + MARGIN;
  }
  const { processor, cores, node } = results.machine;
  const nodes = `Node ${node}${results.peers ? ` (${results.peers.node} beside SEAL, Prio3 and Paillier)` : ""}`;
  const footer = `${results.quick ? "A quick run. " : ""}Medians on ${processor}, ${cores} cores, ${nodes}.`;
  const height = top + MARGIN;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">
<title>Blindsum's time, bytes and throughput beside its peers</title>
<style>${STYLE}
</style>
<rect class="page" x="0.5" y="0.5" width="${WIDTH - 1}" height="${height - 1}" rx="8"/>
${drawn.join("\n")}
${text(MARGIN, top + 4, footer, ' class="note"')}
</svg>
`;
}
