import uPlot from "uplot";
import { h } from "../dom.js";
import { formatCount, SECOND } from "../format.js";
import { colors } from "../theme.js";
import { paintLines, paintStretches } from "./paint-marks.js";
import { dots, paintBand, paintOdd, specks } from "./paint-series.js";
import type { Picture, Range } from "./picture.js";
import { TIME_STEPS, timeLabels, type ValueScale, valueScale } from "./scales.js";

export const FONT = '12px Inter, system-ui, -apple-system, "Segoe UI", sans-serif';
/** The room to the right of the series, in pixels. */
export const RIGHT_MARGIN = 16;

/** What the plots of a stack share. */
export interface Frame {
  range: Range;
  byTime: boolean;
  /** The room for the labels to the left of the series, in pixels. */
  gutter: number;
}

interface Style {
  className: string;
  /** Whether it labels the x axis. */
  labelsX: boolean;
  /** A slope's scale takes in zero, and its marks are named on the chart above it. */
  isSlope?: boolean;
}

/** One chart. */
export class Plot {
  readonly element: HTMLElement;
  readonly #style: Style;
  #plot: uPlot | undefined;
  #builtFor = "";
  #shown!: { picture: Picture; scale: ValueScale; frame: Frame };

  constructor(style: Style) {
    this.#style = style;
    this.element = h("div", { class: `plot ${style.className}`, role: "img" });
  }

  scaleFor(picture: Picture): ValueScale {
    const mostTicks = Math.max(5, this.element.clientHeight / 44);
    return valueScale(picture, mostTicks, this.#style.isSlope ?? false);
  }

  draw(picture: Picture, scale: ValueScale, frame: Frame): void {
    this.#shown = { picture, scale, frame };
    const { clientWidth: width, clientHeight: height } = this.element;
    const needs = [width, height, frame.byTime, frame.gutter, picture.waveform, colors.card].join();
    if (needs !== this.#builtFor) this.destroy();
    this.#builtFor = needs;
    this.#plot ??= new uPlot({ ...this.#options(), width, height }, undefined, this.element);
    // uPlot draws no axis without a point, and wants every column filled.
    const x = picture.x.length > 0 ? picture.x : [frame.range[0]];
    const columns = [picture.value, picture.level, picture.trial];
    this.#plot.setData([x, ...columns.map((column) => (column.length > 0 ? column : x.map(() => null)))]);
  }

  destroy(): void {
    this.#plot?.destroy();
    this.#plot = undefined;
  }

  #series(): uPlot.Series[] {
    const pen = (stroke: string): uPlot.Series => ({
      stroke,
      points: { show: false, filter: specks, size: 4, width: 0, fill: stroke },
    });
    const joined = uPlot.paths.linear?.() as uPlot.Series.PathBuilder;
    const raw: uPlot.Series = {
      ...pen(colors.raw),
      fill: colors.raw,
      paths: (plot, ...rest) => dots(plot, this.#shown.picture) ?? { ...joined(plot, ...rest), fill: null },
    };
    const width = this.#shown.picture.waveform || this.#style.isSlope ? 1.5 : 2;
    const level = { ...pen(colors.level), width, pxAlign: 0 };
    return [{}, raw, level, { ...level, ...pen(colors.trial), dash: [6 * uPlot.pxRatio, 3 * uPlot.pxRatio] }];
  }

  #options(): Omit<uPlot.Options, "width" | "height"> {
    const { byTime, gutter } = this.#shown.frame;
    const { labelsX, isSlope } = this.#style;
    const look = {
      stroke: colors.muted,
      font: FONT,
      ticks: { show: false },
      grid: { stroke: colors.grid, width: 1 },
    };
    const xAxis: uPlot.Axis = {
      ...look,
      size: labelsX ? 26 : 8,
      ...(byTime && { incrs: TIME_STEPS }),
      // Ticks less than a second apart have longer labels.
      space: (_plot, _axis, from, to, width) =>
        byTime && (84 * (to - from)) / width <= SECOND / 2 ? 108 : 84,
      values: (plot, ticks, _axis, _space, step) => {
        const labels = labelsX ? (byTime ? timeLabels(ticks, step) : ticks.map(formatCount)) : [];
        const fits = (label: string, x: number) => Math.min(x, plot.width - x) >= label.length * 3.4;
        const [from, to] = this.#shown.frame.range;
        const xOf = (tick: number) =>
          gutter + ((tick - from) / (to - from)) * (plot.width - gutter - RIGHT_MARGIN);
        return labels.map((label, i) => (fits(label, xOf(ticks[i])) ? label : ""));
      },
    };
    const yAxis: uPlot.Axis = {
      ...look,
      size: gutter,
      // uPlot's own steps end at 17 digits. Any step that it accepts will do, as the ticks are given.
      space: 0,
      incrs: [5],
      splits: () => this.#shown.scale.ticks,
      values: () => this.#shown.scale.labels,
    };
    return {
      ms: 1,
      padding: [8, RIGHT_MARGIN, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      series: this.#series(),
      scales: {
        x: { time: byTime, range: () => this.#shown.frame.range },
        y: { range: () => this.#shown.scale.range },
      },
      axes: [xAxis, yAxis],
      hooks: {
        drawAxes: [
          (plot) => paintStretches(plot, this.#shown.picture.marks),
          (plot) => paintBand(plot, this.#shown.picture),
        ],
        draw: [
          (plot) => paintOdd(plot, this.#shown.picture),
          (plot) => paintLines(plot, this.#shown.picture.marks, !isSlope, FONT),
        ],
      },
    };
  }
}
