import { describe, expect, test } from "vitest";
import { createFilter } from "../../../src/dsp/index.js";
import { createStage } from "../../../src/dsp/stream/create-filter.js";

const NONE = Number.NaN;

function run(stage, values) {
  return values.map((value) => {
    stage.step(value, 0);
    return stage.level;
  });
}

// Stores hold these layouts for ever. A change that fails here needs a new form number, not new figures.
describe("stored layouts", () => {
  const arma = { type: "arma", b: [1, 1], a: [2, -1] };
  const sos = { type: "sos", sections: [[1, 2, 1, 2, -1, 0.5]], init: "zero" };

  test.each([
    ["before any sample", arma, [], [-1, 0, NONE, NONE, 0]],
    ["a direct form", arma, [2, 4], [-1, 1, 4, 5, 4.5]],
    ["after a missing sample", arma, [2, NONE], [-1, 1, 2, NONE, 3]],
    ["a cascade", sos, [4], [-2, 1, 4, 2, 5, 1.5]],
    [
      "a zpg, with its sections",
      { type: "zpg", zeros: [-1], poles: [0.5], gain: 2 },
      [1],
      [-2, 1, 1, 8, 6, 0, 2, 2, 0, -0.5, 0],
    ],
    ["a chain", [arma, sos], [2], [5, -1, 1, 2, 4, 3, 6, -2, 1, 4, 2, 5, 1.5]],
  ])("%s", (_, spec, values, stored) => {
    const [stage, restored] = [createStage(spec), createStage(spec)];
    run(stage, values);
    expect([...stage.snapshot()]).toEqual(stored);
    restored.restore(Float64Array.from(stored));
    expect(run(restored, [3, 1])).toEqual(run(stage, [3, 1]));
  });

  test("the public form", () => {
    const filter = createFilter(arma);
    filter.push([2, null]);
    const stored = {
      version: 1,
      spec: '[{"a":[2,-1],"b":[1,1],"type":"arma"}]',
      state: [-1, 1, 2, "NaN", 3],
    };
    expect(filter.snapshot()).toEqual(stored);
  });

  test("the rounding of a steady start, which a replayed log depends on", () => {
    const stage = createStage({
      type: "sos",
      sections: [
        [0.1, 0.2, 0.3, 1, -0.7, 0.11],
        [0.3, 0.1, 0.7, 1, 0.3, 0.13],
      ],
    });
    run(stage, [0.7]);
    expect([...stage.snapshot()]).toMatchInlineSnapshot(`
      [
        -2,
        1,
        0.7,
        0.7879924953095685,
        0.9543902439024388,
        0.09731707317073172,
        0.48067542213883674,
        0.6146341463414633,
      ]
    `);
  });
});

describe("a designed filter runs the coefficients in its snapshot, even after a reset", () => {
  test.each([
    [{ type: "butter", order: 2, cutoff: 0.2 }, [-2, 1, 1, 2, 1, 0, 1, 0, 0, -0.5, 0], [4, 5], [6, 6]],
    [{ type: "fir1", order: 1, cutoff: 0.2 }, [-1, 1, 1, 5, 3, 2, 3], [9, 15], [15, 15]],
  ])("%j", (spec, stored, next, afterReset) => {
    const stage = createStage(spec);
    stage.restore(Float64Array.from(stored));
    expect(run(stage, [3, 3])).toEqual(next);
    stage.reset();
    expect(run(stage, [3, 3])).toEqual(afterReset);
    expect(createStage(spec).snapshot().at(-2)).not.toBe(stored.at(-2));
  });
});

test("a chain is unchanged when a later stage refuses its part", () => {
  const spec = [
    { type: "ma", b: [1, 1] },
    { type: "ma", b: [1, 1] },
  ];
  const stage = createStage(spec);
  run(stage, [1, 2]);
  const before = stage.snapshot();
  expect(() => stage.restore(createStage(spec).snapshot().with(7, -2))).toThrow(/^snapshot does not fit/);
  expect(stage.snapshot()).toEqual(before);
});

test("a snapshot fits its spec however that is spelt, and no other", () => {
  const snapshot = createFilter({ type: "butter", order: 2, cutoff: 0.2 }).snapshot();
  const spelt = createFilter([{ init: "steady", cutoff: 0.2, band: "low", order: 2, type: "butter" }]);
  expect(() => spelt.restore(snapshot)).not.toThrow();
  expect(() => createFilter({ type: "butter", order: 2, cutoff: 0.3 }).restore(snapshot)).toThrow(
    /another spec/,
  );
});
