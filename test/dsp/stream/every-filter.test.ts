import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ArgumentError, createFilter } from "../../../src/dsp/index.js";
import { createStage } from "../../../src/dsp/stream/create-filter.js";
import { STAGE_TYPES } from "../../../src/dsp/stream/filter-types.js";
import { noise } from "../examples.js";
import { CHAIN, SPECS } from "./specs.js";

const LENGTH = 40;
const times = Array.from({ length: 5000 }, (_, i) => 1_790_000_000_000 + 1000 * i + 300 * (i % 3));
const reading = fc.oneof(
  { arbitrary: fc.integer({ min: -500, max: 500 }).map((n) => n / 7), weight: 16 },
  { arbitrary: fc.constantFrom(null, Number.NaN, 0, -0, 1), weight: 6 },
  { arbitrary: fc.constantFrom(1.7e308, -1.7e308, 1e-320), weight: 1 },
);
const series = fc.array(reading, { minLength: LENGTH, maxLength: LENGTH });
const cut = fc.nat(LENGTH);
const check = (...parts) => fc.assert(fc.property(...parts), { numRuns: 40 });

const push = (filter, values, from = 0, to = values.length) =>
  filter.push(values.slice(from, to), times.slice(from, to));
const joined = (pieces) => ({
  level: Float64Array.from(pieces.flatMap(({ level }) => [...level])),
  slope: Float64Array.from(pieces.flatMap(({ slope }) => [...slope])),
});

test("the suite has a spec of every type", () => {
  expect(new Set(SPECS.map(({ type }) => type))).toEqual(new Set(STAGE_TYPES));
});

describe.each([...SPECS, CHAIN].map((spec) => [JSON.stringify(spec).slice(0, 70), spec]))("%s", (_, spec) => {
  const whole = (values) => push(createFilter(spec), values);

  test("any chunking, with empty batches, gives the same bits", () => {
    check(series, fc.array(cut), (values, cuts) => {
      const edges = [0, 0, ...cuts.sort((u, v) => u - v), LENGTH];
      const filter = createFilter(spec);
      expect(joined(edges.slice(1).map((to, i) => push(filter, values, edges[i], to)))).toEqual(
        whole(values),
      );
    });
  });

  test("a snapshot at any point, sent through JSON into a used filter, goes on bit for bit", () => {
    check(series, cut, (values, at) => {
      const [first, second] = [createFilter(spec), createFilter(spec)];
      const head = push(first, values, 0, at);
      push(second, noise(11));
      second.restore(JSON.parse(JSON.stringify(first.snapshot())));
      expect(second.snapshot()).toEqual(first.snapshot());
      expect(joined([head, push(second, values, at)])).toEqual(whole(values));
    });
  });

  test("reset gives a new filter", () => {
    check(series, series, (before, values) => {
      const filter = createFilter(spec);
      push(filter, before);
      filter.reset();
      expect(push(filter, values)).toEqual(whole(values));
    });
  });

  test("two filters from one spec share nothing, and change neither spec nor input", () => {
    const [given, values] = [structuredClone(spec), noise(LENGTH).with(5, Number.NaN)];
    const [input, first, second] = [values.slice(), createFilter(given), createFilter(given)];
    const pieces = Array.from(values, (_, i) => {
      second.push([1000 * i], [times[i]]);
      return first.push(input.subarray(i, i + 1), [times[i]]);
    });
    expect(joined(pieces)).toEqual(whole(values));
    expect([given, input]).toEqual([spec, values]);
  });

  test("estimates are finite or missing, and come back after gaps and overflow", () => {
    check(series, (values) => {
      const { level, slope } = whole([...values, ...Array(20).fill(null), ...noise(30)]);
      expect([...level, ...slope].filter((value) => Math.abs(value) === Number.POSITIVE_INFINITY)).toEqual(
        [],
      );
      expect(level[LENGTH + 19]).toBeNaN();
      expect([level.at(-1), slope.at(-1)]).not.toContain(Number.NaN);
    });
  });

  test("a push with a bad value is refused whole", () => {
    const filter = createFilter(spec);
    const before = filter.snapshot();
    for (const bad of [Number.POSITIVE_INFINITY, "7", true, undefined]) {
      expect(() => push(filter, [1, 2, bad])).toThrow(/^values\[2\] is/);
    }
    expect(() => filter.push([1, 2], [0])).toThrow(/^times /);
    expect(() => filter.push([1], [Number.NaN])).toThrow(/^times\[0\] is NaN/);
    expect(filter.snapshot()).toEqual(before);
  });

  test("a snapshot that does not fit is refused and changes nothing", () => {
    const filter = createFilter(spec);
    push(filter, noise(LENGTH));
    const good = filter.snapshot();
    const others = [...SPECS, CHAIN]
      .filter((other) => other !== spec)
      .map((other) => createFilter(other).snapshot());
    const damaged = [{ state: [...good.state, 1] }, { state: ["x"] }, { state: null }, { version: 2 }];
    for (const bad of [...others, ...damaged.map((change) => ({ ...good, ...change })), null]) {
      expect(() => filter.restore(bad)).toThrow(ArgumentError);
    }
    expect(filter.snapshot()).toEqual(good);
  });

  test("the level depends on no more than its span", () => {
    const { span } = createStage(spec);
    const [tail, before] = [noise(Math.min(span, 3)), [noise(LENGTH, 2), noise(LENGTH, 3)]];
    const after = Number.isFinite(span) ? noise(span) : tail;
    const [first, second] = before.map((head) => whole([...head, ...after]).level.at(-1));
    expect(first === second).toBe(Number.isFinite(span));
  });
});
