import { ArgumentError } from "../argument-error.js";
import { checkInteger, checkKeys, checkNonNegative, checkNumbers, refuse } from "../arguments.js";
import { filter } from "../linear/filter.js";
import { CIRCLE_TOLERANCE, largestRadius } from "../models/stability.js";
import { findRoots } from "../numeric/roots.js";
import { createRandom, type Random } from "./random.js";

const MAX_LENGTH = 2 ** 26;
const MAX_DIFFERENCES = 100;

/** y[t] = Σ ar[i]·y[t−1−i] + e[t] + Σ ma[j]·e[t−1−j], summed d times. The signs are R's. */
export interface ArimaModel {
  ar?: ArrayLike<number>;
  ma?: ArrayLike<number>;
  /** [p, d, q]. Needed only for d; p and q must be the lengths of `ar` and `ma`. */
  order?: ArrayLike<number>;
}

export interface ArimaSimOptions {
  /** Scales the innovations that are drawn, not those given. Default 1. */
  sd?: number;
  /** A whole number. The series is the one R gives after `set.seed`. Without it, each call differs. */
  seed?: number;
  /** Draws innovations, normal by default: `n` as a list, or one at a time. Use `random` to honour the seed. */
  randGen?: (n: number, random: Random) => ArrayLike<number> | number;
  /** At least n innovations, instead of drawn ones. */
  innov?: ArrayLike<number>;
  /** Samples of burn-in. By default enough for the start to decay by e⁶. */
  nStart?: number;
  /** At least `nStart` innovations for the burn-in, instead of drawn ones. */
  startInnov?: ArrayLike<number>;
}

function checkOrder(order: ArrayLike<number> | undefined, p: number, q: number): number {
  if (order === undefined) return 0;
  const given = checkNumbers("order", order);
  if (given.length !== 3) refuse("order", given, "must be [p, d, q]");
  if (given[0] !== p) refuse("order[0]", given[0], `must be ${p}, the length of ar`);
  if (given[2] !== q) refuse("order[2]", given[2], `must be ${q}, the length of ma`);
  return checkInteger("order[1]", given[1], 0, MAX_DIFFERENCES);
}

function burnIn(denominator: number[], least: number, nStart: number | undefined): number {
  const radius = largestRadius(findRoots("ar", denominator));
  const root = `ar has a root of modulus ${Number((1 / radius).toPrecision(10))}`;
  if (radius >= 1 - CIRCLE_TOLERANCE) {
    throw new ArgumentError(
      `${root}, so it is not stationary: all must be above 1. For a unit root, use d in order`,
    );
  }
  if (nStart !== undefined) return checkInteger("nStart", nStart, least, MAX_LENGTH);
  const length = least + Math.ceil(6 / Math.log(1 / radius));
  if (length <= MAX_LENGTH) return length;
  throw new ArgumentError(`${root}, which needs a burn-in of ${length} samples: set a shorter nStart`);
}

/** A function that gives `count` innovations: the first of `given`, or else newly drawn ones. */
function innovationSource(options: ArimaSimOptions) {
  const { seed = Math.floor(Math.random() * 2 ** 32), randGen = (_, random) => random.normal() } = options;
  const sd = checkNonNegative("sd", options.sd ?? 1);
  if (!Number.isSafeInteger(seed)) refuse("seed", seed, "must be a whole number");
  if (typeof randGen !== "function") refuse("randGen", randGen, "must be a function");
  const random = createRandom(seed);
  return (name: "innov" | "startInnov", count: number): ArrayLike<number> => {
    if (options[name] !== undefined) return checkNumbers(name, options[name], count).slice(0, count);
    const drawn = new Float64Array(count);
    for (let at = 0; at < count; ) {
      const draw = randGen(count - at, random);
      if (Number.isFinite(draw)) drawn[at++] = sd * (draw as number);
      else if (typeof draw === "number") refuse("randGen()", draw, "must be finite");
      else
        for (const value of checkNumbers("randGen()", draw, 1).slice(0, count - at)) drawn[at++] = sd * value;
    }
    return drawn;
  };
}

/**
 * Simulates n samples of an ARIMA process, as R's `arima.sim`. With d differences the result starts with
 * d zeros, and so has n + d samples.
 */
export function arimaSim(model: ArimaModel, n: number, options: ArimaSimOptions = {}): Float64Array {
  checkKeys("model", model, ["ar", "ma", "order"]);
  checkKeys("options", options, ["sd", "seed", "randGen", "innov", "nStart", "startInnov"]);
  checkInteger("n", n, 1, MAX_LENGTH);
  const [ar, ma] = [checkNumbers("ar", model.ar ?? []), checkNumbers("ma", model.ma ?? [])];
  const differences = checkOrder(model.order, ar.length, ma.length);
  const denominator = [1, ...ar.map((c) => -c)];
  const nStart = burnIn(denominator, ar.length + ma.length, options.nStart);

  const innovations = innovationSource(options);
  const noise = new Float64Array(nStart + n);
  noise.set(innovations("startInnov", nStart));
  noise.set(innovations("innov", n), nStart);
  const averaged = filter({ type: "ma", b: [1, ...ma] }, noise).y.fill(0, 0, ma.length);
  const y = new Float64Array(differences + n);
  y.set(filter({ type: "arma", b: [1], a: denominator }, averaged).y.subarray(nStart), differences);
  for (let pass = 0; pass < differences; pass++) for (let t = 1; t < y.length; t++) y[t] += y[t - 1];
  return y;
}
