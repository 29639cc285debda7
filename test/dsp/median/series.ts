// Seeded series of the shapes that trouble order statistics.
import fc from "fast-check";

export function seededRandom(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return (state + 0.5) / 2 ** 32;
  };
}

const pick = (random, choices) => choices[Math.floor(random() * choices.length)];
const EXTREMES = [1e308, -1e308, Number.MAX_VALUE, -Number.MAX_VALUE, 1e-320, -5e-324, 0, -0, 1, 1e16];

export const valueShapes = {
  noise: (_i, random) => random() - random(),
  rounded: (i, random) => Math.round(80 + 3 * Math.sin(i / 40) + 2 * random()),
  constant: () => 7,
  zeros: (_i, random) => pick(random, [0, -0, 0, -0, 1]),
  line: (i) => 0.1 * i,
  curve: (i) => Math.sin(i / 15),
  growth: (i) => 1.5 ** (i % 900),
  alternating: (i) => i % 2,
  "noisy alternating": (i, random) => (i % 2) + random() / 100,
  shifts: (i, random) => (Math.floor(i / 37) % 2) * 100 + random(),
  "heavy tails": (_i, random) => Math.tan(Math.PI * random()) ** 5,
  extremes: (_i, random) => pick(random, EXTREMES),
  overflowing: (_i, random) => pick(random, [1.7e308, -1.7e308]),
  subnormal: (_i, random) => Math.floor(random() * 200) * 5e-324,
};

export const timeShapes = {
  regular: (i) => 1.79e12 + 1000 * i,
  jittered: (i, random) => 1.79e12 + 1000 * i + Math.floor(3000 * random()),
  repeated: (i) => 1.79e12 + 250 * Math.floor(i / 7),
  frozen: (i) => (i % 90 < 88 ? 5 : 6),
  backward: (i) => -i,
  tiny: (i) => i * 1e-300,
  extremes: (_i, random) => pick(random, EXTREMES),
};

export const gapShapes = {
  none: () => false,
  few: (_i, random) => random() < 0.1,
  most: (_i, random) => random() < 0.8,
  long: (i) => i % 230 > 130,
};

export function makeSeries({ seed, values, times = "regular", gaps = "none" }, length) {
  const random = seededRandom(seed);
  return {
    values: Array.from({ length }, (_, i) =>
      gapShapes[gaps](i, random) ? Number.NaN : valueShapes[values](i, random),
    ),
    times: Array.from({ length }, (_, i) => timeShapes[times](i, random)),
  };
}

export const anyShape = fc.record({
  seed: fc.nat(),
  values: fc.constantFrom(...Object.keys(valueShapes)),
  times: fc.constantFrom(...Object.keys(timeShapes)),
  gaps: fc.constantFrom(...Object.keys(gapShapes)),
});
