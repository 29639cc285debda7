// Draws docs/images/filters.svg: npx tsx scripts/draw-filters.ts
import { writeFileSync } from "node:fs";
import { seeded } from "../bench/quality/random.js";
import { SvgPlot } from "../src/cli/filter/plot.js";
import { createFilter, type FilterSpec } from "../src/dsp/index.js";

const FILTERS: Record<string, FilterSpec> = {
  "moving average of 21": { type: "ma", b: new Array(21).fill(1 / 21) },
  "median of 21": { type: "median", width: 21 },
  "rm of 33": { type: "rm", width: 33 },
  adaptive: { type: "adaptive" },
};

const random = seeded(1);
const values = Array.from({ length: 480 }, (_, t) => {
  const artefact = t === 70 ? 28 : t >= 130 && t < 139 ? random.between(16, 26) : 0;
  const level = t < 200 ? 72 : 92 - 0.3 * Math.min(Math.max(0, t - 310), 90);
  return level + artefact + 1.2 * random.normal();
});
const levels = Object.values(FILTERS).map((spec) => createFilter(spec).push(values).level);
const plot = new SvgPlot(undefined);
for (const [t, value] of values.entries()) plot.add(Number.NaN, value, ...levels.map((level) => level[t]));
const svg = plot.svg("A spike, a burst, a step and a ramp, under four filters", ...Object.keys(FILTERS));
writeFileSync(new URL("../docs/images/filters.svg", import.meta.url), svg);
