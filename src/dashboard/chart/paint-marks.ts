import uPlot from "uplot";
import { SEVERITIES } from "../../dsp/alerts/rule.js";
import { colors } from "../theme.js";
import type { Marks } from "./picture.js";

const [LINE_HEIGHT, BAR_HEIGHT, PADDING] = [15, 3, 5];

/** Draws in CSS pixels, from the corner of the plot's area and only within it. */
export function paint(
  plot: uPlot,
  draw: (pen: CanvasRenderingContext2D, width: number, height: number) => void,
) {
  const { ctx: pen, bbox } = plot;
  const [width, height] = [bbox.width / uPlot.pxRatio, bbox.height / uPlot.pxRatio];
  pen.save();
  pen.setTransform(uPlot.pxRatio, 0, 0, uPlot.pxRatio, bbox.left, bbox.top);
  pen.beginPath();
  pen.rect(0, 0, width, height);
  pen.clip();
  draw(pen, width, height);
  pen.restore();
}

function spanOf(plot: uPlot, range: number[], width: number): [left: number, width: number] {
  const [left, right] = range.map((x) => Math.max(0, Math.min(width, plot.valToPos(x, "x"))));
  return [Math.min(left, width - 2), Math.max(2, right - left)];
}

/**
 * Shades the raised stretches, under the series. Each tone is filled once, so that overlaps do not darken the chart,
 * and the most severe comes last, so that no other hides it. A trial's bar, or a pause's, is at the foot.
 */
export function paintStretches(plot: uPlot, { stretches }: Marks): void {
  paint(plot, (pen, width, height) => {
    for (const tone of ["muted", "trial", ...SEVERITIES] as const) {
      const spans = stretches
        .filter((one) => one.tone === tone)
        .map(({ range }) => spanOf(plot, range, width));
      const fill = (alpha: number, top: number, depth: number) => {
        Object.assign(pen, { fillStyle: colors[tone], globalAlpha: alpha });
        pen.beginPath();
        for (const [left, length] of spans) pen.rect(left, top, length, depth);
        pen.fill();
      };
      fill(0.12, 0, height);
      fill(1, tone === "trial" || tone === "muted" ? height - BAR_HEIGHT : 0, BAR_HEIGHT);
    }
  });
}

/** Draws the limits and the moments over the series, and names the moments and stretches if `named`. */
export function paintLines(plot: uPlot, marks: Marks, named: boolean, font: string): void {
  paint(plot, (pen, width, height) => {
    Object.assign(pen, { font, textAlign: "left", textBaseline: "top" });
    const taken: { left: number; right: number; top: number; text: string }[] = [];

    /** Writes at the first free one of a few lines, going in this direction, or not at all. */
    function label(text: string, color: string, x: number, y: number, direction: 1 | -1): void {
      const length = pen.measureText(text).width;
      const left = Math.max(0, Math.min(x + PADDING, width - length - PADDING));
      const first = Math.max(PADDING, Math.min(y, height - LINE_HEIGHT - BAR_HEIGHT));
      const across = taken.filter((one) => left < one.right && left + length > one.left);
      if (across.some((one) => one.text === text)) return;
      const isFree = (top: number) => across.every((one) => Math.abs(one.top - top) >= LINE_HEIGHT);
      const top = [0, 1, 2].map((line) => first + direction * line * LINE_HEIGHT).find(isFree);
      if (top === undefined) return;
      taken.push({ left, right: left + length + PADDING, top, text });
      Object.assign(pen, { fillStyle: colors.card, globalAlpha: 0.85 });
      pen.beginPath();
      pen.roundRect(left - 3, top - 1, length + 6, LINE_HEIGHT - 1, 3);
      pen.fill();
      Object.assign(pen, { fillStyle: color, globalAlpha: 1 });
      pen.fillText(text, left, top);
    }

    function line(color: string, dash: number[], [x0, y0, x1, y1]: number[]): void {
      Object.assign(pen, { strokeStyle: color, lineWidth: 1 });
      pen.setLineDash(dash);
      pen.beginPath();
      pen.moveTo(x0, y0);
      pen.lineTo(x1, y1);
      pen.stroke();
    }

    for (const { at, range, label: text, tone, isUpper } of marks.limits.toReversed()) {
      const y = Math.round(plot.valToPos(at, "y")) + 0.5;
      const [left, length] = spanOf(plot, range, width);
      const arrow = y < 0 ? "↑ " : y > height ? "↓ " : "";
      if (!arrow) line(colors[tone], [5, 4], [left, y, left + length, y]);
      label(arrow + text, colors[tone], left, isUpper ? y - LINE_HEIGHT : y + 4, y < height / 2 ? 1 : -1);
    }
    for (const moment of marks.moments) {
      const x = Math.round(plot.valToPos(moment.x, "x")) + 0.5;
      line(colors.text, moment.kind === "reset" ? [] : [2, 3], [x, 0, x, height]);
      if (named) label(moment.label, colors.text, x, height, -1);
    }
    for (const { range, label: text, tone } of named ? marks.stretches.toReversed() : []) {
      const [left, length] = spanOf(plot, range, width);
      // Within a narrow stretch, its name would hide what raised it.
      const x = pen.measureText(text).width + 2 * PADDING < length ? left : left + length;
      if (tone !== "trial") label(text, colors[tone], x, BAR_HEIGHT + 4, 1);
    }
  });
}
