import { z } from "zod";
import { ROBREG_METHODS } from "../dsp/regression/robreg-filter.js";
import { listOf, numberList, sampleList } from "./lists.js";

// Shapes only: the library checks the mathematics and fills in defaults, and the server's limits bound sizes.

const MAX_PARTS = 8192;

const complex = z.strictObject({ re: z.number(), im: z.number() });
const roots = listOf(z.union([z.number(), complex]), MAX_PARTS);
const arma = z.strictObject({ type: z.literal("arma"), b: numberList, a: numberList });
const ma = z.strictObject({ type: z.literal("ma"), b: numberList });
const zpg = z.strictObject({ type: z.literal("zpg"), zeros: roots, poles: roots, gain: z.number() });
const sos = z.strictObject({ type: z.literal("sos"), sections: listOf(numberList, MAX_PARTS) });
const model = z.discriminatedUnion("type", [arma, ma, zpg, sos]);

/** What is missing or not finite is null. */
const series = sampleList;
const numbers = numberList.optional();
const flag = z.boolean().optional();
const n = z.int();
const sampleRateHz = z.number().optional().describe("If given, frequencies are in hertz.");
const edges = {
  W: z.union([z.number(), listOf(z.number(), 2)]).describe("One frequency, or two for a band."),
  band: z.enum(["low", "high", "pass", "stop"]).optional(),
  sampleRateHz,
};

const sliding = { y: series, width: n, minNonNAs: n.optional(), online: flag, extrapolate: flag };
const method = z.enum([...ROBREG_METHODS, "all"]);

const zerosAndPoles = { zeros: z.array(complex), poles: z.array(complex) };
const designed = zpg.extend(zerosAndPoles);
const filtered = z.object({ y: series });
const estimates = z.object({ level: series, slope: series });
const byMethod = z.partialRecord(z.enum(ROBREG_METHODS), series);
const state = z.object({ zi: series });
const window = z.object({ window: series });
const response = z.object({ w: series, re: series, im: series, magnitude: series, phase: series });

const entry = <Shape extends z.ZodRawShape>(
  summary: string,
  shape: Shape,
  result: z.ZodType,
  example: object,
) => ({
  summary,
  body: z.strictObject(shape).meta({ example }),
  result,
});

const spiky = [1, 2, 3, 40, 5, null, 7];
const smoother = { type: "arma", b: [0.5], a: [1, -0.5] };
const lag = { type: "arma", b: [1], a: [1, 1] };
const conversion = (to: string, result: z.ZodType) =>
  entry(`A model as ${to}`, { model, analog: flag }, result, { model: smoother });

/** The functions of `POST /v1/compute/{function}`, with the library's names for their arguments. */
export const computations = {
  rmFilter: entry("Repeated median level and slope", sliding, estimates, {
    y: spiky,
    width: 5,
    minNonNAs: 3,
  }),
  runmed: entry(
    "Centred running medians",
    { x: series, k: n, endrule: z.enum(["median", "keep", "constant"]).optional() },
    filtered,
    { x: spiky, k: 3 },
  ),
  robregFilter: entry(
    "Level and slope by each of several robust regressions",
    {
      ...sliding,
      method: z.union([method, listOf(method, method.options.length)]).optional(),
      h: n.optional(),
    },
    z.object({ level: byMethod, slope: byMethod }),
    { y: spiky, width: 5, method: ["RM", "LTS"], minNonNAs: 3 },
  ),
  adaptiveFilter: entry(
    "Adaptive level and slope",
    {
      y: series,
      maxBurst: n.optional(),
      maxBurstMs: z.number().optional(),
      maxWidth: n.optional(),
      warmup: z.enum(["full", "grow"]).optional(),
      times: numbers,
    },
    estimates,
    { y: spiky, maxBurst: 2 },
  ),
  filter: entry(
    "Filter a series, from rest or from a state",
    {
      model,
      x: series,
      zi: numbers,
      initX: series.optional(),
      initY: series.optional(),
      lastX: z.number().nullable().optional(),
    },
    filtered.extend({ zf: series, lastX: z.number().nullable() }),
    { model: smoother, x: spiky },
  ),
  filterZi: entry("The steady state for a unit step", { model }, state, { model: smoother }),
  filtic: entry(
    "The state after past outputs and inputs, newest first",
    { model, pastY: numberList, pastX: numbers },
    state,
    {
      model: smoother,
      pastY: [4],
    },
  ),
  filtfilt: entry(
    "Filter forwards and backwards",
    { model, x: series, pad: z.enum(["odd", "zero"]).optional() },
    filtered,
    { model: smoother, x: spiky },
  ),
  fftfilt: entry("Filter by FFT", { model, x: series }, filtered, {
    model: { type: "ma", b: [0.5, 0.5] },
    x: spiky,
  }),
  butter: entry("Design a Butterworth filter", { n, ...edges, analog: flag }, designed, { n: 4, W: 0.1 }),
  cheby1: entry(
    "Design a Chebyshev I filter",
    { n, rippleDb: z.number(), ...edges, analog: flag },
    designed,
    {
      n: 3,
      rippleDb: 1,
      W: [5, 40],
      band: "pass",
      sampleRateHz: 360,
    },
  ),
  notch: entry("Design a notch", { frequency: z.number(), q: z.number(), sampleRateHz }, designed, {
    frequency: 50,
    q: 30,
    sampleRateHz: 250,
  }),
  fir1: entry("Design a windowed FIR filter", { n, ...edges, window: numbers, scale: flag, sinc: flag }, ma, {
    n: 10,
    W: 0.3,
  }),
  fir2: entry(
    "Design an FIR filter from a gain curve",
    {
      n,
      f: numberList,
      m: numberList,
      gridN: n.optional(),
      rampN: z.number().optional(),
      window: numbers,
      sampleRateHz,
    },
    ma,
    { n: 10, f: [0, 0.4, 0.4, 1], m: [1, 1, 0, 0] },
  ),
  bilinear: entry("The digital filter for an analog model", { model, T: z.number() }, designed, {
    model: lag,
    T: 0.5,
  }),
  hamming: entry("A Hamming window", { n }, window, { n: 5 }),
  hanning: entry("A Hann window", { n }, window, { n: 5 }),
  blackman: entry("A Blackman window", { n }, window, { n: 5 }),
  kaiser: entry("A Kaiser window", { n, beta: z.number() }, window, { n: 5, beta: 5 }),
  asArma: conversion("polynomials", arma),
  asZpg: conversion("zeros, poles and gain", designed),
  asSos: conversion("second-order sections", sos),
  freqz: entry(
    "The frequency response of a digital model",
    {
      model,
      n: z.union([n, numberList]).optional().describe("How many frequencies, or a list of them."),
      whole: flag,
      sampleRateHz,
    },
    response.extend({ f: series }),
    { model: smoother, n: 8 },
  ),
  freqs: entry("The frequency response of an analog model", { model, w: numberList }, response, {
    model: lag,
    w: [0, 1, 100],
  }),
  zplane: entry("The zeros and poles to plot", { model, analog: flag }, z.object(zerosAndPoles), {
    model: smoother,
  }),
  arimaSim: entry(
    "Simulate an ARIMA series",
    {
      model: z.strictObject({ ar: numbers, ma: numbers, order: numbers }),
      n,
      sd: z.number().optional(),
      seed: n.optional(),
      innov: numbers,
      nStart: n.optional(),
      startInnov: numbers,
    },
    filtered,
    { model: { ar: [0.7] }, n: 5, seed: 1 },
  ),
};

export type ComputeName = keyof typeof computations;
export type ComputeArguments = { [Name in ComputeName]: z.output<(typeof computations)[Name]["body"]> };
export const computeNames = Object.keys(computations) as ComputeName[];
