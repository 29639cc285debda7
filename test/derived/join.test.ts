import fc from "fast-check";
import { expect, test } from "vitest";
import { Join } from "../../src/derived/join.js";
import { DeriveRules, deriveSettings } from "../../src/derived/rules.js";
import { flagOf, LATE, MISSING } from "../../src/dsp/stream/flags.js";
import { limits } from "../../src/protocol/limits.js";
import { finite, plainJoin } from "./plain.js";

const NAMES = ["a", "b", "c"];

function joinOf(more: object) {
  const rule = { session: "out", inputs: { a: "a", b: "b", c: "c" }, formula: "a", ...more };
  return new Join(new DeriveRules(deriveSettings.parse([rule]), limits.parse({})).planFor("out"));
}

function add(input, samples, arrivalMs = 1e12) {
  const column = (name: string) => samples.map((sample) => sample[name] ?? Number.NaN);
  const [time, value, level, slope] = ["time", "value", "level", "slope"].map(column);
  const flag = samples.map(({ bits = 0 }) => bits);
  if (samples.length > 0)
    input.add({ seq: input.readSeq + 1, arrivalMs, offsets: [], time, value, level, slope, flag });
}

const rowsOf = ({ time, value }) => time.map((t, i) => [t, finite(value[i])]);

/** Times mostly rise, and sometimes repeat or step back. */
const series = fc
  .array(fc.tuple(fc.integer({ min: -2, max: 6 }), fc.constantFrom(0, 0, 0, 0, LATE, MISSING)), {
    maxLength: 40,
    size: "max",
  })
  .map((steps) => {
    let time = 0;
    return steps.map(([step, bits], i) => {
      time += step;
      return { time, value: i + 1, level: i + 1, slope: i + 1, bits, flag: flagOf(bits) };
    });
  });

test("the join equals its twin however its logs are paged, saved and restored", () => {
  const formula = "(a ?? 0) + 100 * (b.value ?? 0) + 10000 * (c.slope ?? 0)";
  const plain = ({ a, b, c }) => (a.level ?? 0) + 100 * (b.value ?? 0) + 10_000 * (c.slope ?? 0);
  const choices = fc.infiniteStream(fc.noBias(fc.nat(999)));
  const settings = fc.record({ on: fc.subarray(NAMES, { minLength: 1 }), maxAgeMs: fc.nat(10) });
  fc.assert(
    fc.property(fc.tuple(series, series, series), settings, choices, (logs, settings, choices) => {
      const choose = (count: number) => choices.next().value % count;
      const ends = [0, 0, 0];
      const results = [];
      let join = joinOf({ ...settings, formula });
      for (let isDone = false; !isDone; ) {
        const i = choose(3);
        ends[i] = Math.min(logs[i].length, ends[i] + choose(6));
        // Samples of one time come in one push. A second push would be for a time that may have passed.
        const isKnown = ({ time }) => logs[i].slice(0, ends[i]).some((before) => before.time === time);
        while (logs[i].slice(ends[i]).some(isKnown)) ends[i]++;
        for (const [at, input] of join.inputs.entries()) {
          input.epoch = "e";
          add(input, logs[at].slice(input.readSeq, Math.min(ends[at], input.readSeq + choose(4))));
          input.endSeq = ends[at];
        }
        const isLast = join.inputs.every((input, at) => input.readSeq === logs[at].length);
        const taken = rowsOf(join.take(isLast ? Infinity : -Infinity, 1 + choose(5)));
        results.push(...taken);
        isDone = isLast && taken.length === 0;
        if (choose(8) > 0) continue;
        const [saved, { passedMs }] = [JSON.stringify(join.inputs.map((input) => input.save())), join];
        join = Object.assign(joinOf({ ...settings, formula }), { passedMs });
        for (const [at, notes] of JSON.parse(saved).entries()) join.inputs[at].restore(notes);
      }
      expect(results).toEqual(plainJoin({ a: logs[0], b: logs[1], c: logs[2] }, settings, plain));
    }),
    { numRuns: Number(process.env.FUZZ_RUNS ?? 500) },
  );
});

/** Feeds a and b live, a sample of each a second, at the times given. Gives the times of the results that have both. */
function live(timesAt: (second: number) => [number, number], seconds: number, on: string[]) {
  const join = joinOf({ inputs: { a: "a", b: "b" }, on, formula: "a + b" });
  const results = [];
  for (let second = 0; second < seconds; second++) {
    const nowMs = 1e9 + 1000 * second;
    for (const [i, time] of timesAt(second).entries())
      add(join.inputs[i], [{ time: 1e9 + 1000 * time, level: 1 }], nowMs);
    results.push(...rowsOf(join.take(nowMs, 100)));
  }
  return results.filter(([, value]) => value === 2).map(([time]) => (time - 1e9) / 1000);
}

test.each([[["a", "b"]], [["a"]], [["b"]]])("one sample dated years ahead freezes nothing, on %j", (on) => {
  const times = live((second) => [second === 2 ? 1e8 : second, second], 6, on);
  expect(times.slice(-3)).toEqual([3, 4, 5]);
});

test.each([[["a", "b"]], [["a"]]])("a clock that is set back an hour is followed after 30 s, on %j", (on) => {
  const clock = (second: number) => (second < 2 ? second : second - 3600);
  const times = live((second) => [clock(second), clock(second)], 35, on);
  expect(times).toEqual([0, 1, clock(32), clock(33), clock(34)]);
});

test("an input that lags minutes behind a live one does not take the join back", () => {
  const join = joinOf({ inputs: { a: "a", b: "b" } });
  const times = [];
  for (let nowMs = 1e6; nowMs < 1.1e6; nowMs += 1000) {
    add(join.inputs[0], [{ time: nowMs, level: 1 }], nowMs);
    add(join.inputs[1], [{ time: nowMs - 300_000, level: 1 }], nowMs);
    times.push(...join.take(nowMs, 100).time);
  }
  expect(times.slice(1)).toEqual(Array.from({ length: 100 }, (_, i) => 1e6 + 1000 * i));
});
