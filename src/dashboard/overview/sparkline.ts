import type { Definition } from "../../client/index.js";
import { aroundMean, mapColumn } from "../angles.js";
import { isWaveform } from "../pace.js";
import { colors } from "../theme.js";
import { inputsOf, isMeasured, type Trace } from "../trace.js";

const MARGIN = 4;
/** The level gets the height. A spike further off than this many of its ranges is drawn at the edge. */
const REACH = 1.5;

function rangeOf(levels: number[], values: number[]): [low: number, high: number] {
  const sorted = values.toSorted((a, b) => a - b);
  const bulk = sorted.slice(Math.floor(sorted.length * 0.1), Math.ceil(sorted.length * 0.9));
  const [low, high] = [Math.min(...levels, ...bulk), Math.max(...levels, ...bulk)];
  const reach = (high - low || Math.abs(high) / 100 || 1) * REACH;
  if (high === low) return [low - reach, high + reach];
  return [
    Math.min(low, Math.max(low - reach, sorted[0] ?? low)),
    Math.max(high, Math.min(high + reach, sorted.at(-1) ?? high)),
  ];
}

export type Size = [width: number, height: number];

export function drawSparkline(
  canvas: HTMLCanvasElement,
  [width, height]: Size,
  trace: Trace,
  start: number,
  definition: Definition,
  live: boolean,
) {
  const [columns, rows] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== columns) canvas.width = columns;
  if (canvas.height !== rows) canvas.height = rows;
  const pen = canvas.getContext("2d");
  if (!pen) return;
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);

  const time = trace.time.slice(start);
  const measured = trace.level
    .slice(start)
    .map((one, i) => (isMeasured(trace, start + i, definition) ? one : null));
  const place = aroundMean(measured, definition.wrap);
  const level = mapColumn(measured, place);
  const values = mapColumn(inputsOf(trace, definition, start, trace.length), place);
  const isNumber = (one: number | null) => one !== null;
  const [low, high] = rangeOf(level.filter(isNumber), values.filter(isNumber));
  const x = (i: number) => MARGIN + (width - 2 * MARGIN) * (time.length > 1 ? i / (time.length - 1) : 1);
  const y = (value: number) =>
    MARGIN + (height - 2 * MARGIN) * Math.min(1, Math.max(0, (high - value) / (high - low)));
  const waveform = isWaveform(trace.pace);
  const radius = waveform ? 0.5 : values.filter(isNumber).length < 30 ? 1.8 : 1.1;

  pen.fillStyle = colors.raw;
  pen.globalAlpha = waveform ? 0.45 : 0.8;
  pen.beginPath();
  for (const [i, value] of values.entries()) {
    if (value === null) continue;
    pen.moveTo(x(i) + radius, y(value));
    pen.arc(x(i), y(value), radius, 0, 2 * Math.PI);
  }
  pen.fill();

  pen.globalAlpha = 1;
  pen.strokeStyle = live ? colors.level : colors.muted;
  pen.lineWidth = waveform ? 1.25 : 2;
  pen.lineJoin = "round";
  pen.lineCap = "round";
  pen.beginPath();
  for (const [i, value] of level.entries()) {
    if (value === null) continue;
    if (i === 0 || level[i - 1] === null || trace.pausesBefore(start + i)) pen.moveTo(x(i), y(value));
    pen.lineTo(x(i), y(value));
  }
  pen.stroke();
}
