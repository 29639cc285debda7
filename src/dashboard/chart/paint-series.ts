import uPlot from "uplot";
import { colors } from "../theme.js";
import { paint } from "./paint-marks.js";
import { countOf, type OddSample, type Picture } from "./picture.js";

/** More dots than this would merge, and be slow to draw, so the samples are joined instead. */
const MAX_DOTS = 4000;

/** Outlines about the origin. The legend has them too. */
export const SHAPES: Record<OddSample["flag"], string> = {
  outlier: "M-3-3l6 6M3-3l-6 6",
  held: "M-2.5-2.5h5v5h-5z",
  late: "M-4 0l7-4v8z",
};

/** Where a line would be too short to see, as for one reading among missing ones. Those get a dot. */
export function specks(plot: uPlot, series: number): number[] {
  const [xs, ys] = [plot.data[0], plot.data[series]];
  const found: number[] = [];
  for (let first = 0, i = 0; i < ys.length; i++) {
    if (ys[i] === null) first = i + 1;
    else if ((ys[i + 1] ?? null) === null && plot.valToPos(xs[i], "x") - plot.valToPos(xs[first], "x") < 2)
      found.push(i);
  }
  return found;
}

/** The plain samples as dots, or undefined if they are too dense for that. */
export function dots(plot: uPlot, { x: xs, value, odd, waveform }: Picture): uPlot.Series.Paths | undefined {
  const count = countOf(value);
  if (waveform || count > MAX_DOTS) return undefined;
  const radius = uPlot.pxRatio * (count * 6 < plot.width ? 2.5 : count < plot.width ? 1.7 : 1.2);
  const shaped = new Map(odd.map(({ x, y }) => [x, y]));
  const fill = new Path2D();
  for (const [i, entry] of value.entries()) {
    if (entry === null || shaped.get(xs[i]) === entry) continue;
    const [x, y] = [plot.valToPos(xs[i], "x", true), plot.valToPos(entry, "y", true)];
    fill.moveTo(x + radius, y);
    fill.arc(x, y, radius, 0, 2 * Math.PI);
  }
  return { fill, stroke: null };
}

export function paintOdd(plot: uPlot, { odd }: Picture): void {
  paint(plot, (pen) => {
    const shapes = new Map(Object.entries(SHAPES).map(([flag, outline]) => [flag, new Path2D(outline)]));
    const all = new Path2D();
    let drawn = "";
    for (const { x, y, flag } of odd) {
      const [e, f] = [plot.valToPos(x, "x"), plot.valToPos(y, "y")];
      // Shapes that fall on one spot would only blot each other out.
      const spot = `${Math.round(e / 7)} ${Math.round(f / 7)} ${flag}`;
      if (spot !== drawn) all.addPath(shapes.get(flag) as Path2D, { e, f });
      drawn = spot;
    }
    Object.assign(pen, { strokeStyle: colors.muted, lineWidth: 1.1 });
    pen.setLineDash([]);
    pen.stroke(all);
  });
}

export function paintBand(plot: uPlot, { x: xs, band }: Picture): void {
  if (!band) return;
  paint(plot, (pen) => {
    const [low, high] = band;
    const [x, y] = [
      (i: number) => plot.valToPos(xs[i], "x"),
      (entry: number | null) => plot.valToPos(entry ?? 0, "y"),
    ];
    Object.assign(pen, { fillStyle: colors.level, globalAlpha: 0.25 });
    for (let first = 0, end = 0; end <= xs.length; end++) {
      if (end < xs.length && low[end] !== null) continue;
      pen.beginPath();
      for (let i = first; i < end; i++) pen.lineTo(x(i), y(high[i]));
      for (let i = end - 1; i >= first; i--) pen.lineTo(x(i), y(low[i]));
      // A step that stands alone has no width of its own.
      if (end - first === 1) pen.rect(x(first) - 1, y(high[first]), 2, y(low[first]) - y(high[first]));
      pen.fill();
      first = end + 1;
    }
  });
}
