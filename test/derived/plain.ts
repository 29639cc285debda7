// Slow, plainly right twins of the formula and the join. Null is null here, and never NaN.

const truth = (x) => x !== null && x !== 0;
const number = (x) => (Number.isNaN(x) ? null : x);
const strict =
  (apply) =>
  (...values) =>
    values.includes(null) ? null : number(apply(...values));
const compare = (holds) => (a, b) => Number(a !== null && b !== null && holds(a, b));
const skipping =
  (apply) =>
  (...values) => {
    const present = values.filter((x) => x !== null);
    return present.length === 0 ? null : number(apply(present));
  };
const total = (values) => values.reduce((a, b) => a + b);

export const BINARY = {
  "??": (a, b) => a ?? b,
  "||": (a, b) => Number(truth(a) || truth(b)),
  "&&": (a, b) => Number(truth(a) && truth(b)),
  "==": compare((a, b) => a === b),
  "!=": compare((a, b) => a !== b),
  "<": compare((a, b) => a < b),
  "<=": compare((a, b) => a <= b),
  ">": compare((a, b) => a > b),
  ">=": compare((a, b) => a >= b),
  "+": strict((a, b) => a + b),
  "-": strict((a, b) => a - b),
  "*": strict((a, b) => a * b),
  "/": strict((a, b) => a / b),
  "%": strict((a, b) => a % b),
  "**": strict((a, b) => a ** b),
};

export const CALLS = {
  "-": strict((x) => -x),
  "!": (x) => Number(!truth(x)),
  abs: strict(Math.abs),
  sqrt: strict(Math.sqrt),
  exp: strict(Math.exp),
  log: strict(Math.log),
  round: strict(Math.round),
  clamp: strict((x, low, high) => Math.min(Math.max(x, low), high)),
  min: skipping((values) => Math.min(...values)),
  max: skipping((values) => Math.max(...values)),
  sum: skipping(total),
  mean: skipping((values) => total(values) / values.length),
  median: skipping((values) => {
    const sorted = values.toSorted((a, b) => (a < b ? -1 : a > b ? 1 : 0));
    const half = (sorted.length - 1) / 2;
    return half % 1 ? (sorted[half - 0.5] + sorted[half + 0.5]) / 2 : sorted[half];
  }),
};

/** A tree is a number, null, the name of an operand, or `[operator or function, ...trees]`. */
export function plainValue(tree, operands) {
  if (typeof tree === "string") return operands[tree];
  if (!Array.isArray(tree)) return tree;
  const [name, ...parts] = tree;
  const values = parts.map((part) => plainValue(part, operands));
  if (name === "?") return truth(values[0]) ? values[1] : values[2];
  return ((parts.length === 2 && BINARY[name]) || CALLS[name])(...values);
}

export const finite = (x) => (Number.isFinite(x) ? x + 0 : null);

/**
 * The `[time, value]` of each result, given all that the inputs will ever have: for each name, its samples in order of
 * seq as `{time, value, level, slope, flag}`.
 */
export function plainJoin(inputs, { on = Object.keys(inputs), maxAgeMs = 60_000 }, formula) {
  const usable = {};
  for (const [name, samples] of Object.entries(inputs)) {
    usable[name] = [];
    for (const sample of samples)
      if (sample.flag !== "late" && !(sample.time < usable[name].at(-1)?.time)) usable[name].push(sample);
  }
  const times = [...new Set(on.flatMap((name) => usable[name].map(({ time }) => time)))].sort(
    (a, b) => a - b,
  );
  return times.map((t) => {
    const at = Object.keys(inputs).map((name) => {
      const newest = usable[name].findLast(({ time }) => time <= t);
      if (!newest || t - newest.time > maxAgeMs) return [name, { level: null, value: null, slope: null }];
      return [name, { ...newest, value: newest.flag === "missing" ? null : newest.value }];
    });
    return [t, finite(formula(Object.fromEntries(at)))];
  });
}

/** What a derived session stores of those results. */
export function fromFirstPresent(results) {
  const first = results.findIndex(([, value]) => value !== null);
  return first < 0 ? [] : results.slice(first);
}

/** The columns of an `estimates` message as samples. */
export const samplesOf = ({ time, value, level, slope, flag }) =>
  time.map((_, i) => ({ time: time[i], value: value[i], level: level[i], slope: slope[i], flag: flag[i] }));
