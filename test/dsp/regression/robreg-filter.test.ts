import { describe, expect, test } from "vitest";
import { createFilter, rmFilter, robregFilter } from "../../../src/dsp/index.js";
import { expectClose } from "../../support/close-to.js";
import { referenceCases } from "../../support/reference.js";
import { makeSeries } from "../median/series.js";
import { METHODS, windowAt } from "./plain-regressions.js";

describe.each(referenceCases("robreg"))("width $width, online $online, extrapolate $extrapolate", (c) => {
  const { y, width, online, extrapolate } = c;
  const { level, slope } = robregFilter(y, { width, online, extrapolate });

  test.each(["MED", "RM", "LMS"])("%s equals R's", (method) => {
    expectClose(level[method], c.level[method]);
    expectClose(slope[method], c.slope[method]);
  });

  test.each(["LTS", "LQD", "DR"])("%s is at least as good as R's", (method) => {
    const { score } = METHODS[method.toLowerCase()];
    expect([...level[method]].map(Number.isNaN)).toEqual(c.level[method].map((value) => value === null));
    for (let t = extrapolate ? 0 : width - 1; t < y.length; t++) {
      const end = Math.max(width - 1, Math.min(y.length - 1, online ? t : t + (width - 1) / 2));
      const [ours, theirs] = [{ level, slope }, c].map((result) => {
        const slope = result.slope[method][t];
        return score(windowAt(y, end, width), { slope, level: result.level[method][t] + slope * (end - t) });
      });
      expect(ours).toBeLessThanOrEqual(theirs + 1e-9);
    }
  });
});

const { values: gappy } = makeSeries({ seed: 3, values: "shifts", gaps: "few" }, 90);

test("online, each method is the session filter of its name", () => {
  const options = { width: 10, minNonNAs: 9 };
  const { level, slope } = robregFilter(gappy, { ...options, h: 8, online: true, extrapolate: false });
  for (const method of ["RM", "LMS", "LTS", "LQD", "DR"]) {
    const spec = { type: method.toLowerCase(), ...options, ...(method === "LTS" && { h: 8 }) };
    expect({ level: level[method], slope: slope[method] }).toEqual(createFilter(spec).push(gappy));
  }
});

test("gives only the methods asked for", () => {
  const { level, slope } = rmFilter(gappy, { width: 7 });
  expect(robregFilter(gappy, { width: 7, method: "RM" })).toEqual({
    level: { RM: level },
    slope: { RM: slope },
  });
  expect(Object.keys(robregFilter(gappy, { width: 7, method: ["DR", "MED"] }).slope)).toEqual(["MED", "DR"]);
});

test("MED leaves out missing samples, and needs minNonNAs of the others", () => {
  const { level, slope } = robregFilter([1, 9, null, 4, null, null], {
    width: 3,
    method: "MED",
    minNonNAs: 2,
  });
  expectClose(level.MED, [5, 5, 6.5, null, null, null]);
  expectClose(slope.MED, [0, 0, 0, null, null, null]);
});

test.each([
  [{ width: 4 }, /^width is 4, but a centred window must be odd/],
  [{ width: 501 }, /^width is 501, but y has only 500 samples/],
  [{ width: 403 }, /^width is 403, but .* to 401/],
  [{ method: "MED" }, /^width is absent/],
  [{ width: 5, method: "lms" }, /^method is "lms", but must be one of "MED"/],
  [{ width: 5, method: [] }, /^method is empty/],
  [{ width: 5, h: 6 }, /^h is 6/],
  [{ width: 5, method: "MED", minNonNAs: 6 }, /^minNonNAs is 6/],
  [{ width: 5, methods: "RM" }, /^methods is unknown/],
])("refuses %j", (options, message) => {
  expect(() => robregFilter(new Float64Array(500), options)).toThrow(message);
});
