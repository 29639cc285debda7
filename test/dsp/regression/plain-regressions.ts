// Each method's criterion from its definition, and its best value by trying every line that can be best.
// A window is a list of [x, y], with x = 0 at its end. A lower score is better.

const ascending = (values) => Float64Array.from(values).sort();
const sum = (values) => values.reduce((total, value) => total + value, 0);
const least = (values) => values.reduce((low, value) => Math.min(low, value), Infinity);
const pairsOf = (items) => items.flatMap((a, i) => items.slice(i + 1).map((b) => [a, b]));
const majority = (points) => Math.floor(points.length / 2) + 1;
const residuals = (points, { level, slope }) => points.map(([x, y]) => y - level - slope * x);

function lineThrough([[x1, y1], [x2, y2]]) {
  const slope = (y2 - y1) / (x2 - x1);
  return { slope, level: y2 - slope * x2 };
}

function leastSquares(points) {
  const [meanX, meanY] = [0, 1].map((axis) => sum(points.map((point) => point[axis])) / points.length);
  const slope =
    sum(points.map(([x, y]) => (x - meanX) * (y - meanY))) / sum(points.map(([x]) => (x - meanX) ** 2));
  return { slope, level: meanY - slope * meanX };
}

function subsetsOf(items, size) {
  if (size === 0) return [[]];
  return items.flatMap((item, i) => subsetsOf(items.slice(i + 1), size - 1).map((rest) => [item, ...rest]));
}

/** The runs of h points in order of residual, at a slope between each two of the pairs' slopes. */
function neighbours(points, h) {
  const slopes = [...ascending(pairsOf(points).map((pair) => lineThrough(pair).slope))];
  const between = slopes.map((slope, i) => (slope + (slopes[i + 1] ?? slope + 2)) / 2);
  return [slopes[0] - 1, ...between].flatMap((slope) => {
    const ranked = points.toSorted(([x1, y1], [x2, y2]) => y1 - y2 - slope * (x1 - x2));
    return ranked.slice(h - 1).map((_, first) => ranked.slice(first, first + h));
  });
}

/** The fewest points that a line touches when it is turned upright, about any x and either way. */
function depth(points, line) {
  const signs = residuals(points, line).map((r, i) => {
    const [x, y] = points[i];
    const size = Math.abs(y) + Math.abs(line.level) + Math.abs(line.slope * x);
    return Math.abs(r) <= 1e-13 * size + 1e-14 * Math.abs(line.slope) ? 0 : Math.sign(r);
  });
  const touched = (split, way) => signs.filter((sign, i) => (i < split ? sign : -sign) * way >= 0).length;
  return least(signs.flatMap((_, split) => [touched(split, 1), touched(split, -1)]));
}

export const METHODS = {
  lms: {
    score: (points, line) => ascending(residuals(points, line).map(Math.abs))[majority(points) - 1],
    lines: (points) =>
      pairsOf(points).flatMap((pair) => {
        const { slope } = lineThrough(pair);
        const heights = [...ascending(residuals(points, { level: 0, slope }))];
        return heights
          .slice(majority(points) - 1)
          .map((top, i) => ({ slope, level: (heights[i] + top) / 2 }));
      }),
  },
  lts: {
    score: (points, line, h = majority(points)) =>
      Math.sqrt(sum(ascending(residuals(points, line).map((r) => r * r)).slice(0, h))),
    lines: (points, h = majority(points)) =>
      (points.length <= 10 ? subsetsOf : neighbours)(points, Math.min(h, points.length)).map(leastSquares),
  },
  lqd: {
    score(points, { slope }) {
      const h = majority(points);
      const distances = pairsOf(points).map(([[x1, y1], [x2, y2]]) => Math.abs(y2 - y1 - slope * (x2 - x1)));
      return ascending(distances)[(h * (h - 1)) / 2 - 1];
    },
    // At a minimum, one pair's distance is 0, or one that falls with the slope meets one that rises.
    lines(points) {
      const steps = pairsOf(points).map(([[x1, y1], [x2, y2]]) => [x2 - x1, y2 - y1]);
      const slopes = [...steps.map((step) => [step, step]), ...pairsOf(steps)].map(
        ([[run1, rise1], [run2, rise2]]) => (rise1 + rise2) / (run1 + run2),
      );
      return [...new Set(slopes)].map((slope) => ({ slope }));
    },
  },
  dr: {
    score: (points, line) => -depth(points, line),
    lines: (points) => pairsOf(points).map(lineThrough),
  },
};

export function bestScore(type, points, h?) {
  const { score, lines } = METHODS[type];
  return least(lines(points, h).map((line) => score(points, line, h)));
}

/** The present samples among the `width` that end at `end`. */
export const windowAt = (values, end, width) =>
  values
    .slice(Math.max(0, end + 1 - width), end + 1)
    .map((y, i, window) => [i + 1 - window.length, y])
    .filter(([, y]) => y !== null && Math.abs(y) <= 1e100);
