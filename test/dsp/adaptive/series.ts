import fc from "fast-check";
import { seeded } from "../../../bench/quality/random.js";
import { adaptiveFilter } from "../../../src/dsp/index.js";

/** Random numbers, from a seed that a failure prints. */
export const seed = fc
  .noShrink(fc.nat())
  .map((number) => ({ ...seeded(number), [fc.toStringMethod]: () => `seeded(${number})` }));
export const burstLimit = fc.oneof(fc.constant(10), fc.integer({ min: 0, max: 25 }));
export const signed = (low, high) =>
  fc
    .tuple(fc.constantFrom(-1, 1), fc.integer({ min: 10 * low, max: 10 * high }))
    .map(([sign, tenths]) => sign * 10 ** (tenths / 10));
export const check = (...parts) => fc.assert(fc.property(...parts), { numRuns: 100 });
export const series = (length, at) => Array.from({ length }, (_, t) => at(t));
export const levels = (values, options?) => [...adaptiveFilter(values, options).level];
export const worst = (ours, wanted) =>
  Math.max(...Array.from(ours, (one, t) => (Object.is(one, wanted[t]) ? 0 : Math.abs(one - wanted[t]))));
export const rms = (errors) => Math.sqrt(errors.reduce((sum, error) => sum + error ** 2, 0) / errors.length);

/** Stretches of every kind, one after another: calm, noisy, rounded, sloping, constant, missing and wild. */
export function eventful(random, length) {
  const values = [];
  for (let level = 50; values.length < length; ) {
    const noise = [0, 0.2, 1, 1, 1, 20][Math.floor(random.between(0, 6))];
    const slope = random.uniform() < 0.3 ? random.normal() : 0;
    const missing = [0, 0, 0, 0.4, 1][Math.floor(random.between(0, 5))];
    const round = random.uniform() < 0.3 ? Math.round : Number;
    if (random.uniform() < 0.6) level += 30 * random.normal();
    for (let left = random.between(1, 50); left > 0; left--) {
      level += slope;
      const spike = random.uniform() < 0.03 ? 100 * random.normal() : 0;
      values.push(random.uniform() < missing ? null : round(level + spike + noise * random.normal()));
    }
  }
  return values.slice(0, length);
}

/** Mostly a second apart, with ties, steps back and pauses. */
export function unevenTimes(random, length) {
  let timeMs = 1_790_000_000_000;
  const step = () => [0, -700, 90_000][Math.floor(random.between(0, 60))] ?? random.between(300, 1700);
  return series(length, () => (timeMs += step()));
}
