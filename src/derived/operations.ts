// What a formula's operators and functions do. NaN is null, so arithmetic passes it on and comparisons with it are false.

export const isTrue = (x: number): boolean => x > 0 || x < 0;

export interface Operator {
  /** A higher one binds more tightly. */
  precedence: number;
  apply(a: number, b: number): number;
}

export const ORDERING = 5;
export const UNARY = 8;

export const OPERATORS = new Map<string, Operator>([
  ["??", { precedence: 1, apply: (a, b) => (Number.isNaN(a) ? b : a) }],
  ["||", { precedence: 2, apply: (a, b) => Number(isTrue(a) || isTrue(b)) }],
  ["&&", { precedence: 3, apply: (a, b) => Number(isTrue(a) && isTrue(b)) }],
  ["==", { precedence: 4, apply: (a, b) => Number(a === b) }],
  ["!=", { precedence: 4, apply: (a, b) => Number(a < b || a > b) }],
  ["<", { precedence: ORDERING, apply: (a, b) => Number(a < b) }],
  ["<=", { precedence: ORDERING, apply: (a, b) => Number(a <= b) }],
  [">", { precedence: ORDERING, apply: (a, b) => Number(a > b) }],
  [">=", { precedence: ORDERING, apply: (a, b) => Number(a >= b) }],
  ["+", { precedence: 6, apply: (a, b) => a + b }],
  ["-", { precedence: 6, apply: (a, b) => a - b }],
  ["*", { precedence: 7, apply: (a, b) => a * b }],
  ["/", { precedence: 7, apply: (a, b) => a / b }],
  ["%", { precedence: 7, apply: (a, b) => a % b }],
  // JavaScript makes NaN ** 0 one.
  ["**", { precedence: UNARY + 1, apply: (a, b) => (Number.isNaN(a) ? a : a ** b) }],
]);

export const PREFIXES = new Map<string, (x: number) => number>([
  ["-", (x) => -x],
  ["+", (x) => x],
  ["!", (x) => Number(!isTrue(x))],
]);

export const CONSTANTS = new Map([
  ["null", Number.NaN],
  ["true", 1],
  ["false", 0],
]);

export interface FormulaFunction {
  /** How it is called, for messages. */
  usage: string;
  least: number;
  most: number;
  apply(values: number[]): number;
}

const ofOne = (apply: (x: number) => number): FormulaFunction => ({
  usage: "(x)",
  least: 1,
  most: 1,
  apply: (values) => apply(values[0]),
});

/** Skips nulls, and is null if all are. */
const ofPresent = (apply: (present: number[]) => number): FormulaFunction => ({
  usage: "(a, b, …)",
  least: 1,
  most: Infinity,
  apply(values) {
    const present = values.filter((x) => !Number.isNaN(x));
    return present.length > 0 ? apply(present) : Number.NaN;
  },
});

const sum = (values: number[]) => values.reduce((total, x) => total + x);

function median(values: number[]): number {
  const middle = values.sort((a, b) => a - b).length >> 1;
  return values.length % 2 ? values[middle] : (values[middle - 1] + values[middle]) / 2;
}

export const FUNCTIONS = new Map<string, FormulaFunction>([
  ["abs", ofOne(Math.abs)],
  ["sqrt", ofOne(Math.sqrt)],
  ["exp", ofOne(Math.exp)],
  ["log", ofOne(Math.log)],
  [
    "round",
    {
      usage: "(x) or round(x, decimals)",
      least: 1,
      most: 2,
      apply: ([x, decimals = 0]) => Math.round(x * 10 ** decimals) / 10 ** decimals,
    },
  ],
  [
    "clamp",
    {
      usage: "(x, low, high)",
      least: 3,
      most: 3,
      apply: ([x, low, high]) => Math.min(Math.max(x, low), high),
    },
  ],
  ["min", ofPresent((present) => Math.min(...present))],
  ["max", ofPresent((present) => Math.max(...present))],
  ["mean", ofPresent((present) => sum(present) / present.length)],
  ["median", ofPresent(median)],
  ["sum", ofPresent(sum)],
]);
