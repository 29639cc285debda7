import fc from "fast-check";
import { arimaSim, asArma, asSos, zpg } from "../../src/dsp/index.js";

/** Noise about 3, the same on every run. */
export const noise = (length: number, seed = 1) => arimaSim({}, length, { seed }).map((value) => value + 3);

/** One filter as arma, zpg and sos. */
export const inEveryForm = (model) => [asArma(model), model, asSos(model)];

const hundredths = (min, max) => fc.integer({ min: min * 100, max: max * 100 }).map((n) => n / 100);

/** Real roots and conjugate pairs within `radius`, some of them twice. */
const roots = (radius) =>
  fc
    .array(fc.tuple(hundredths(-radius, radius), hundredths(0, 3), fc.constantFrom(1, 1, 1, 2)), {
      maxLength: 3,
    })
    .map((list) =>
      list.flatMap(([r, angle, copies]) => {
        const [re, im] = [r * Math.cos(angle), r * Math.sin(angle)];
        return Array(copies)
          .fill(
            angle < 1
              ? [r]
              : [
                  { re, im },
                  { re, im: -im },
                ],
          )
          .flat();
      }),
    );

/** Stable filters with delays, repeated roots, roots at the origin and zeros outside the circle. */
export const stableZpg = fc
  .tuple(roots(1.5), roots(0.75), hundredths(0.25, 2))
  .map(([zeros, poles, gain]) => zpg(zeros, poles, gain));

/** A stable filter in any of the four models. An arma or sos has an a[0] other than 1. */
export const anyModel = fc.oneof(
  stableZpg,
  stableZpg.map(asArmaTimes3),
  stableZpg.map((model) => ({ type: "sos", sections: asSos(model).sections.map(times3) })),
  fc.array(hundredths(-2, 2), { minLength: 1, maxLength: 9 }).map((b) => ({ type: "ma", b })),
);

function times3(list) {
  return list.map((c) => 3 * c);
}

function asArmaTimes3(model) {
  const { b, a } = asArma(model);
  return { type: "arma", b: times3(b), a: times3(a) };
}

/** The difference equation as written, from rest. */
export function plainFilter({ b, a }, x) {
  const y: number[] = [];
  for (let n = 0; n < x.length; n++) {
    let sum = 0;
    for (let k = 0; k < b.length && k <= n; k++) sum += b[k] * x[n - k];
    for (let k = 1; k < a.length && k <= n; k++) sum -= a[k] * y[n - k];
    y.push(sum / a[0]);
  }
  return y;
}

/** Both series over the largest expected size, for filters whose gain is far from 1. */
export function scaled(actual, expected): [number[], number[]] {
  const size = Math.max(1, ...Array.from(expected, (value: number) => Math.abs(value) || 0));
  return [
    Array.from(actual, (value: number) => value / size),
    Array.from(expected, (value: number) => value / size),
  ];
}
