/** At least one spec of every filter type. The shared suite fails if a type has none. */
export const SPECS = [
  { type: "rm", width: 7 },
  { type: "rm", width: 6, minNonNAs: 3, axis: "time", warmup: "grow" },
  { type: "median", width: 4 },
  { type: "arma", b: [1, 0.5], a: [2, -1, 0.25] },
  { type: "arma", b: [1], a: [1, -1] },
  { type: "arma", b: [1], a: [1, -0.5], init: { zi: [3] } },
  { type: "ma", b: [0.25, 0.5, 0.25], init: "zero" },
  { type: "ma", b: [2] },
  { type: "zpg", zeros: [-1], poles: [0.2, { re: 0.5, im: 0.5 }, { re: 0.5, im: -0.5 }], gain: 0.3 },
  {
    type: "sos",
    sections: [
      [1, 2, 1, 4, -1, 0.5],
      [1, 1, 0, 2, -0.5, 0],
    ],
    init: { pastX: [1, 2], pastY: [3] },
  },
  { type: "butter", order: 5, cutoff: 0.2 },
  { type: "cheby1", order: 3, rippleDb: 1, cutoff: [10, 20], band: "pass", sampleRateHz: 100 },
  { type: "notch", frequency: 0.4, q: 5 },
  { type: "fir1", order: 8, cutoff: 0.3 },
  { type: "fir2", order: 7, f: [0, 0.3, 0.3, 1], m: [1, 1, 0, 0] },
  { type: "rm", width: 9, minNonNAs: 3, clamp: true, windowMs: 5100 },
  { type: "rm", width: 8, minNonNAs: 2, axis: "time", warmup: "grow", windowMs: 4100 },
  { type: "median", width: 6, windowMs: 2900 },
  { type: "none" },
  { type: "adaptive" },
  { type: "adaptive", maxBurst: 2, maxWidth: 20, axis: "time" },
  { type: "adaptive", maxBurstMs: 2500, warmup: "grow" },
  { type: "fir1", order: 8, cutoff: 0.3, sinc: true },
  { type: "hampel" },
  { type: "hampel", width: 4, threshold: 1 },
];

export const CHAIN = [
  { type: "median", width: 3 },
  { type: "butter", order: 2, cutoff: 0.3 },
  { type: "rm", width: 5, axis: "time" },
];
