import { expect } from "vitest";

type Series = ArrayLike<number | null>;

/** Equal to `tolerance` times the larger of 1 and the expected size. Null and NaN both mean missing. */
export function expectClose(actual: Series, expected: Series, tolerance = 1e-9) {
  expect(actual.length, "length").toBe(expected.length);
  for (let i = 0; i < expected.length; i++) {
    const [got, want] = [actual[i] ?? Number.NaN, expected[i] ?? Number.NaN];
    const close = Math.abs(got - want) <= tolerance * Math.max(1, Math.abs(want));
    if (!close && !Object.is(got, want)) expect.fail(`[${i}] is ${got}, expected ${want}`);
  }
}
