// The style sheet's colours, for a canvas.

const SERIES_COLOURS = ["accent", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth"];

/** A colour as it is in the current scheme. A canvas cannot read `var()`. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

/** The name of the colour, and of the class, of the line or group in this place. */
export function toneOf(place: number): string {
  return SERIES_COLOURS[place] ?? "accent";
}

/** Diagonal stripes, which stand for an incomplete period. */
export function stripes(ctx: CanvasRenderingContext2D, tone: string): CanvasPattern | string {
  const tile = document.createElement("canvas");
  const size = Math.round(6 * devicePixelRatio);
  tile.width = tile.height = size;
  const pen = tile.getContext("2d");
  if (!pen) return colour(tone);
  pen.strokeStyle = colour(tone);
  pen.lineWidth = 1.25 * devicePixelRatio;
  for (const start of [-size, 0, size]) {
    pen.moveTo(start, size);
    pen.lineTo(start + size, 0);
  }
  pen.stroke();
  return ctx.createPattern(tile, "repeat") ?? colour(tone);
}
