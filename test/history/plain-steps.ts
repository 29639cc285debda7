import { expect } from "vitest";

const least = (numbers) => (numbers.length > 0 ? Math.min(...numbers) : null);
const greatest = (numbers) => (numbers.length > 0 ? Math.max(...numbers) : null);
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

function meanOf(levels: number[], wrap?: number) {
  if (levels.length === 0) return null;
  if (!wrap) return sum(levels) / levels.length;
  const turns = levels.map((level) => (2 * Math.PI * level) / wrap);
  return (Math.atan2(sum(turns.map(Math.sin)), sum(turns.map(Math.cos))) * wrap) / (2 * Math.PI);
}

/** A session's stored columns as samples, in which a value that its definition calls missing is null. */
export function samplesOf({ time, value, level }, { missingValues = [], range = [-Infinity, Infinity] }) {
  const isMissing = (y) => missingValues.includes(y) || y < range[0] || y > range[1];
  return value.map((y, i) => ({ time: time[i], value: isMissing(y) ? null : y, level: level[i] }));
}

/** The steps of `{time, value, level}` samples, in which a missing value and no level are null. */
export function plainSteps(samples, { fromMs, toMs, stepMs }, wrap?: number) {
  const columns = { count: [], level: [], levelMin: [], levelMax: [], valueMin: [], valueMax: [] };
  const inRange = samples.filter(({ time }) => time >= fromMs && time < toMs);
  for (let startMs = Math.floor(fromMs / stepMs) * stepMs; startMs < toMs; startMs += stepMs) {
    const inStep = inRange.filter(({ time }) => time >= startMs && time < startMs + stepMs);
    const [values, levels] = ["value", "level"].map((key) => inStep.flatMap((sample) => sample[key] ?? []));
    columns.count.push(values.length);
    columns.level.push(meanOf(levels, wrap));
    columns.levelMin.push(least(levels));
    columns.levelMax.push(greatest(levels));
    columns.valueMin.push(least(values));
    columns.valueMax.push(greatest(values));
  }
  return columns;
}

/** All is exact but the means, whose sums may be taken in another order. */
export function expectSteps(series, { level, ...exact }, wrap?: number) {
  expect(series).toMatchObject(exact);
  expect(series.level.map((mean) => mean === null)).toEqual(level.map((mean) => mean === null));
  const errors = level.map((mean, i) => Math.abs(series.level[i] - mean));
  const worst = Math.max(
    0,
    ...errors.map((error) => (wrap ? Math.min(error % wrap, wrap - (error % wrap)) : error)),
  );
  expect(worst).toBeLessThan(1e-9);
}
