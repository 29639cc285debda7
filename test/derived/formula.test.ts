import fc from "fast-check";
import { expect, test } from "vitest";
import { FormulaError, MAX_FORMULA_LENGTH, parseFormula } from "../../src/derived/formula.js";
import { BINARY, finite, plainValue } from "./plain.js";

const OPERANDS = ["a", "a.value", "a.slope", "b", "b.value", "b.slope"];
const RUNS = Number(process.env.FUZZ_RUNS ?? 3000);

const evaluate = (text: string, operands = {}) =>
  finite(parseFormula(text, ["a", "b"])(Float64Array.from(OPERANDS, (name) => operands[name] ?? Number.NaN)));

test.each([
  ["1 + 2 * 3 - 4 / 8", 6.5],
  ["10 - 3 - 2", 5],
  ["2 ** 3 ** 2", 512],
  ["-2 ** 2", -4],
  ["2 ** -1 * 4", 2],
  ["-7 % 4", -3],
  ["1.5e2 + .5 + 1.", 151.5],
  ["a.level + a.value + a.slope", 111],
  ["b + 1", null],
  ["b ** 0", null],
  ["b != 1", 0],
  ["b == null", 0],
  ["!(b > 1)", 1],
  ["b ? 1 : 2", 2],
  ["0 ? 1 : 0 ? 2 : 3", 3],
  ["b ?? a + 1", 101],
  ["0 ?? 1", 0],
  ["a && 7", 1],
  ["1 || 1 && 0", 1],
  ["1 < 2 == true", 1],
  ["a / 0", null],
  ["sqrt(-1) ?? 4", 4],
  ["median(a, b, 3, 5, 1000)", 52.5],
  ["mean(a, b, 0)", 50],
  ["sum(b, null)", null],
  ["clamp(b, 0, 1)", null],
  ["round(2.345, 1) + round(log(exp(2)))", 4.3],
])("%s is %s", (text, result) => {
  expect(evaluate(text, { a: 100, "a.value": 10, "a.slope": 1 })).toBe(result);
});

test.each([
  ["a / sys", /"sys" at character 5.*a, b/],
  ["1 + avg(a, b)", /"avg" at character 5.*mean/],
  ["a.constructor", /"constructor" at character 3.*level, value, slope/],
  ["constructor(a)", /"constructor" at character 1/],
  ["__proto__", /"__proto__" at character 1/],
  ["a.value.toString", /"\." at character 8/],
  ["a['value']", /"\[" at character 2/],
  ["a ^ 2", /character 3.*\*\*/],
  ["a > 1 AND b", /character 7.*&&/],
  ["1 < a < 3", /character 7.*&&/],
  ["(a + b", /end.*character 1/],
  ["a ? 1", /end.*":"/],
  ["clamp(a, 1)", /clamp\(x, low, high\)/],
  ["max()", /max\(a, b/],
  ["2 a", /"a" at character 3/],
  ["", /end/],
  [`${"(".repeat(900)}a${")".repeat(900)}`, /too deeply/],
  [`${"-".repeat(1900)}a`, /too deeply/],
  [`${"a?a:".repeat(400)}a`, /too deeply/],
  ["a+".repeat(MAX_FORMULA_LENGTH), /characters/],
])("a faulty formula is refused with the place and the remedy (%#)", (text, message) => {
  expect(() => evaluate(text)).toThrow(message);
});

test("the longest sum is within the limits", () => {
  expect(evaluate(`${"a+".repeat(MAX_FORMULA_LENGTH / 2 - 1)}a`, { a: 1 })).toBe(MAX_FORMULA_LENGTH / 2);
});

const LEVELS = [
  ["?"],
  ["??"],
  ["||"],
  ["&&"],
  ["==", "!="],
  ["<", "<=", ">", ">="],
  ["+", "-"],
  ["*", "/", "%"],
  [],
  ["**"],
];
const PREFIX = 8;

/** With brackets only where the tree binds less tightly than `least`. */
function write(tree, least = 0): string {
  if (!Array.isArray(tree)) return String(tree);
  const [name, ...parts] = tree;
  if (/\w/.test(name)) return `${name}(${parts.map((part) => write(part)).join(", ")})`;
  const level = parts.length === 1 ? PREFIX : LEVELS.findIndex((names) => names.includes(name));
  const [a, b, c] = parts;
  let text = `${name}${write(a, PREFIX)}`;
  if (name === "?") text = `${write(a, 1)} ? ${write(b)} : ${write(c)}`;
  else if (name === "**") text = `${write(a, level + 1)}**${write(b, PREFIX)}`;
  else if (parts.length === 2)
    text = `${write(a, /[<>]/.test(name) ? level + 1 : level)} ${name} ${write(b, level + 1)}`;
  return level < least ? `(${text})` : text;
}

const small = fc.oneof(fc.constantFrom(null, 0, 1, 2, 0.5), fc.double({ min: 0, max: 1e30, noNaN: true }));
const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 6, depthSize: "xlarge" },
    fc.oneof(small, fc.constantFrom(...OPERANDS)),
    { weight: 4, arbitrary: fc.tuple(fc.constantFrom(...Object.keys(BINARY)), tie("tree"), tie("tree")) },
    fc.tuple(fc.constantFrom("-", "!", "abs", "sqrt", "exp", "log", "round"), tie("tree")),
    fc.tuple(
      fc.constantFrom("?", "clamp", "min", "max", "sum", "mean", "median"),
      tie("tree"),
      tie("tree"),
      tie("tree"),
    ),
  ),
}));

test("any formula gives what its tree does", () => {
  const operand = fc.oneof(small, fc.integer({ min: -9, max: 9 }));
  const operands = fc.record(Object.fromEntries(OPERANDS.map((name) => [name, operand])));
  fc.assert(
    fc.property(tree, operands, (tree, operands) => {
      fc.pre(write(tree).length <= MAX_FORMULA_LENGTH);
      expect(evaluate(write(tree), operands), write(tree)).toBe(finite(plainValue(tree, operands)));
    }),
    { numRuns: RUNS },
  );
});

test("any text is refused as a formula, or gives a finite number or null", () => {
  const words = [
    ..."()?:,.!'\"[]{};=\\\n😀ſ٣",
    ...Object.keys(BINARY),
    ...OPERANDS,
    "1e999",
    "1e",
    "min",
    "abs(",
  ];
  const hostile = ["constructor", "__proto__", "this", "globalThis", "toString(", "process", "NaN", "=>"];
  const word = fc.oneof(fc.constantFrom(...words, ...hostile), fc.string({ unit: "binary", maxLength: 3 }));
  const damaged = fc.tuple(tree, fc.nat(), fc.nat(3), word).map(([tree, place, cut, word]) => {
    const text = write(tree);
    const at = place % (text.length + 1);
    return text.slice(0, at) + word + text.slice(at + cut);
  });
  const outcomes = new Set();
  fc.assert(
    fc.property(
      fc.oneof(
        damaged,
        fc.array(word).map((parts) => parts.join("")),
      ),
      (text) => {
        let result: number;
        try {
          result = parseFormula(text, ["a", "b"])(Float64Array.of(1, 2, 3, Number.NaN, 0, -1));
        } catch (error) {
          outcomes.add("refused");
          return error instanceof FormulaError;
        }
        outcomes.add("taken");
        return Number.isFinite(result) || Number.isNaN(result);
      },
    ),
    { numRuns: RUNS },
  );
  expect(outcomes.size).toBe(2);
});
