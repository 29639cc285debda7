import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { createFilter } from "../../../src/dsp/index.js";
import { worst } from "./series.js";

// Snapshots that release 0.2.0 took in noise of size 1, with the samples after each and the levels that it gave them.
// Never regenerate them.
const cases = JSON.parse(
  readFileSync(new URL("../../fixtures/adaptive-0.2.0.json", import.meta.url), "utf8"),
);

test.each(cases)("a snapshot of 0.2.0 $name goes on within half the noise, with no gap", (one) => {
  const filter = createFilter(one.spec, one.options);
  filter.restore(one.snapshot);
  const released = one.level.map((level) => level ?? Number.NaN);
  expect(worst(filter.push(one.values, one.times).level, released)).toBeLessThan(0.5);
});
