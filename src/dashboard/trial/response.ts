import { type Complex, freqz, type Model, zplane } from "../../dsp/index.js";
import { h, svg } from "../dom.js";
import { formatShort } from "../format.js";

const POINTS = 1000;
const FLOOR_DB = -80;
/** Finding the roots of a longer polynomial would hold the page, to draw a ring of overlapping marks. */
const MAX_ROOTS = 200;

const line = (x1: number, y1: number, x2: number, y2: number) => svg("line", { x1, y1, x2, y2 });
const text = (x: number, y: number, anchor: string, words: string) =>
  svg("text", { x, y, "text-anchor": anchor }, words);

const figure = (caption: string, viewBox: string, marks: SVGElement[], legend?: string) =>
  h(
    "figure",
    {},
    h("figcaption", {}, caption, legend && h("span", { class: "hint" }, legend)),
    svg("svg", { viewBox, role: "img", "aria-label": caption }, ...marks),
  );

/** The gain of the stages in series. `passes` is 2 for a filter run both ways. */
export function responseFigure(
  models: Model[],
  passes: number,
  sampleRateHz: number | undefined,
): HTMLElement {
  const gains = models.map((model) => freqz(model, POINTS).magnitude);
  const db = Array.from(gains[0], (_, i) =>
    gains.reduce((sum, gain) => sum + 20 * passes * Math.log10(gain[i]), 0),
  );
  const top = 20 * Math.ceil(Math.max(0, ...db.filter(Number.isFinite).map((gain) => gain - 1)) / 20);
  const [left, right, upper, lower] = [32, 278, 8, 116];
  const x = (fraction: number) => left + (right - left) * fraction;
  const y = (gain: number) =>
    upper + (lower - upper) * Math.min(1.1, Math.max(-0.1, (gain - top) / FLOOR_DB || 0));
  const marks: SVGElement[] = [];
  for (let gain = top; gain >= top + FLOOR_DB; gain -= 20) {
    marks.push(line(left, y(gain), right, y(gain)), text(left - 6, y(gain) + 4, "end", formatShort(gain)));
  }
  for (const fraction of [0, 0.25, 0.5, 0.75, 1]) {
    const label = formatShort((fraction * (sampleRateHz ?? 2)) / 2);
    marks.push(line(x(fraction), upper, x(fraction), lower), text(x(fraction), lower + 15, "middle", label));
  }
  const points = db.map((gain, i) => `${x(i / POINTS).toFixed(1)},${y(gain).toFixed(1)}`).join(" ");
  // An inner svg cuts off what falls below the floor.
  marks.push(svg("svg", { height: lower }, svg("polyline", { class: "mark", points })));
  return figure("Frequency response", "0 0 290 134", marks, sampleRateHz ? "dB by Hz" : "dB, up to Nyquist");
}

/** Roots that fall on one spot, with how many they are. */
function gather(roots: Complex[], radius: number): { x: number; y: number; count: number }[] {
  const spots = new Map<string, { x: number; y: number; count: number }>();
  for (const { re, im } of roots) {
    const key = `${Math.round(re * 1000)} ${Math.round(im * 1000)}`;
    spots.set(key, { x: re * radius, y: -im * radius, count: (spots.get(key)?.count ?? 0) + 1 });
  }
  return [...spots.values()];
}

export function rootsFigure(models: Model[]): HTMLElement {
  const polynomials = models.flatMap((model) => ["b" in model ? model.b : [], "a" in model ? model.a : []]);
  if (polynomials.some(({ length }) => length > MAX_ROOTS + 1)) {
    return h("p", { class: "hint" }, `Poles and zeros are drawn up to order ${MAX_ROOTS}.`);
  }
  const planes = models.map((model) => zplane(model));
  const [zeros, poles] = [planes.flatMap((plane) => plane.zeros), planes.flatMap((plane) => plane.poles)];
  const sizes = [...zeros, ...poles].map(({ re, im }) => Math.hypot(re, im));
  const reach = Math.max(1, ...sizes.filter((size) => size <= 2));
  const radius = 66 / reach;
  const marks = [
    line(-90, 0, 90, 0),
    line(0, -76, 0, 76),
    svg("circle", { class: "unit-circle", r: radius }),
  ];
  const inSight = ({ re, im }: Complex) => Math.hypot(re, im) <= 2;
  for (const [roots, pole] of [
    [zeros, false],
    [poles, true],
  ] as const) {
    for (const { x, y, count } of gather(roots.filter(inSight), radius)) {
      const cross = { class: "mark pole", d: `M${x - 3.5} ${y - 3.5}l7 7m0-7l-7 7` };
      marks.push(pole ? svg("path", cross) : svg("circle", { class: "mark zero", cx: x, cy: y, r: 3.5 }));
      if (count > 1) marks.push(text(x + 6, y - 5, "start", String(count)));
    }
  }
  const beyond = sizes.filter((size) => size > 2).length;
  if (beyond > 0) marks.push(text(145, 74, "end", `${beyond} further out`));
  return figure("Poles and zeros", "-145 -78 290 156", marks, "× pole  ○ zero");
}
