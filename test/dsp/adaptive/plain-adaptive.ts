import { STALE } from "../../../src/dsp/adaptive/adaptive.js";
import { KINDS, UNKNOWN } from "../../../src/dsp/adaptive/bank.js";
import { GATE, PROBATION, ROOM } from "../../../src/dsp/adaptive/gate.js";
import { LEAST_STEP, PAUSE } from "../../../src/dsp/adaptive/pace.js";
import { LEAST_RECENT } from "../../../src/dsp/adaptive/recent-samples.js";
import { FLICKERS } from "../../../src/dsp/adaptive/rounding.js";
import * as S from "../../../src/dsp/adaptive/scales.js";
import { NEARER } from "../../../src/dsp/adaptive/suspects.js";
import * as T from "../../../src/dsp/adaptive/tracker.js";

// The adaptive filter as a textbook has it: matrices, a full table of switching chances, and the whole history in
// lists. It shares only its constants with the real one, and does not handle overflow.

const sum = (list) => list.reduce((total, one) => total + one, 0);
const median = (list) => {
  const sorted = list.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
};
const transposed = (A) => A[0].map((_, j) => A.map((row) => row[j]));
const times = (...factors) =>
  factors.reduce((A, B) =>
    A.map((row) => transposed(B).map((column) => sum(row.map((a, k) => a * column[k])))),
  );
const plus = (...terms) => terms[0].map((row, i) => row.map((_, j) => sum(terms.map((A) => A[i][j]))));
const scaled = (A, factor) => A.map((row) => row.map((a) => a * factor));
const diagonal = (a, b) => [
  [a, 0],
  [0, b],
];

/** The mean and covariance of a mixture of Gaussians, whose covariances are in units of `noise` squared. */
function merged(parts, noise) {
  const x = plus(...parts.map((part) => scaled(part.x, part.weight)));
  const spreads = parts.map((part) => {
    const off = scaled(plus(part.x, scaled(x, -1)), 1 / noise);
    return scaled(plus(part.P, times(off, transposed(off))), part.weight);
  });
  return { x, P: plus(...spreads) };
}

function lineThrough(samples) {
  const half = samples.length >> 1;
  const rise = (of) => median(samples.slice(-half).map(of)) - median(samples.slice(0, half).map(of));
  const [flat, sloped] = [0, rise(({ y }) => y) / rise(({ t }) => t)].map((slope) => {
    const intercept = median(samples.map(({ t, y }) => y - slope * (t - samples[0].t)));
    const at = (t) => intercept + slope * (t - samples[0].t);
    return { at, slope, spread: 1.4826 * median(samples.map(({ t, y }) => Math.abs(y - at(t)))) };
  });
  return samples.length > 3 && sloped.spread < flat.spread / Math.sqrt(2) ? sloped : flat;
}

export function plainAdaptive(values, spec, timesMs) {
  const { maxBurst: k = 10, maxBurstMs = Infinity, maxWidth = 300, axis, warmup } = spec;
  const priors = KINDS.map(({ prior }) => prior / sum(KINDS.map((kind) => kind.prior)));
  const present = [];
  let bank: { weight: number; x: number[][]; P: number[][] }[];
  /** The samples since the last one taken, each with how far it moved the clock. */
  let waiting = [];
  let [run, departures] = [[], []];
  let [noise, surprise, latestError, noiseCount, surpriseCount, misfit] = [0, 0, 0, 0, 0, 1];
  let [isSettled, usualStep, doubt, age, lastRise, takenSinceBurst] = [false, 1, 0, 0, 0, 0];
  let [taken, usualLevel] = [undefined, undefined];

  const recent = () => present.slice(-Math.max(k + 1, LEAST_RECENT));
  const range = () => Math.max(...recent().map(({ y }) => y)) - Math.min(...recent().map(({ y }) => y));
  const total = (field) => sum(waiting.map((one) => one[field]));
  const paused = () => (total("gap") > PAUSE ? total("gap") : 0);
  const slope = () => merged(bank, noise).x[1][0];
  const forecast = () => merged(bank, noise).x[0][0] + slope() * total("elapsed");

  function wait({ step }, wentOn) {
    const steps = Math.abs(step) / usualStep;
    const elapsed = steps < PAUSE || wentOn ? step : usualStep;
    waiting.push({ elapsed, steps: Math.max(steps, LEAST_STEP), gap: Math.max(0, steps - 2) });
    if (step > 0) usualStep = Math.min(2 * usualStep, usualStep + (step - usualStep) / S.MEMORY);
  }

  // 1. The noise scale.

  const roundingOn = (level, slope) =>
    Math.max(S.ROUNDING * Math.abs(level), S.RISE_SHARE * Math.abs(slope) * usualStep, 1e-300);
  const rounding = () => roundingOn(...merged(bank, noise).x.flat());

  function guess(newNoise, newSurprise) {
    [noise, surprise, latestError, misfit] = [newNoise, newSurprise, 0, 1];
    noiseCount = surpriseCount = S.SHORT_MEMORY - 1;
  }

  function learnSurprise(y, error) {
    if (y !== taken && error > rounding()) {
      surpriseCount = Math.min(surpriseCount + 1, S.MEMORY);
      surprise += (Math.min(error, S.ERROR_CAP * surprise || Infinity) - surprise) / surpriseCount;
    }
    if (surprise > 0) latestError += (error - latestError) / S.SHORT_MEMORY;
  }

  function learnNoise(fit, least) {
    misfit += (fit - misfit) / S.MISFIT_MEMORY;
    if (misfit > S.MISFIT_LIMIT) noiseCount = surpriseCount = S.SHORT_MEMORY - 1;
    noiseCount = Math.min(noiseCount + 1, S.MEMORY);
    noise = Math.max(noise * Math.sqrt((noiseCount - 1 + fit) / noiseCount), S.NOISE_SHARE * surprise, least);
  }

  function areOutdated() {
    const last = present.slice(-LEAST_RECENT).map(({ y }) => y);
    const changes = last.slice(1).filter((y, i) => y !== last[i]).length;
    const chance = (range() / Math.max(noise, surprise)) ** changes;
    return range() > roundingOn(last.at(-1), 0) && chance < S.OUTDATED;
  }

  function findRounding(off) {
    const isAbout = (a, b) => Math.abs(a - b) < 1e-3 * Math.abs(b);
    const size = Math.abs(off);
    if (range() <= rounding()) departures = [];
    if (size <= rounding() || run.length > 0) return;
    departures.push(size);
    const flickers = departures.filter((one) => isAbout(one, Math.min(...departures))).length;
    if (flickers >= FLICKERS || isAbout(off, lastRise)) guess(size / 2, size);
  }

  // 2. The gate.

  const credit = () => 1 - (1 - 1 / PROBATION) ** takenSinceBurst;

  function gateWidth() {
    const levelVar = merged(bank, noise).P[0][0] + T.PAUSE_NOISE * paused();
    const wander = sum(bank.map(({ weight }, j) => weight * KINDS[j].levelNoise));
    return GATE * Math.hypot(surprise, noise * Math.sqrt(levelVar)) + ROOM * credit() * wander * latestError;
  }

  // 3. Burst or step.

  const agrees = ({ y }, error) => run.length > 0 && Math.abs(y - run.at(-1).y) < NEARER * error;

  function followStep() {
    if (run.length <= k && !(run.length >= 2 && run.at(-1).ms - run[0].ms > maxBurstMs)) return;
    const before = merged(bank, noise).x[0][0];
    lastRise = moveTo(run, bank) - before;
  }

  /** After a step, `kept` is what is still known of the kind of signal. */
  function moveTo(samples, kept?) {
    const line = lineThrough(samples);
    const level = line.at(samples.at(-1).t);
    const least = roundingOn(level, line.slope);
    const meanError = sum(samples.map(({ t, y }) => Math.abs(y - line.at(t)))) / samples.length;
    const spread = kept && surprise === 0 && line.spread <= least ? meanError : line.spread;
    const isWider = spread > Math.max(surprise, least);
    if (isWider) guess(spread, spread);
    noise = Math.max(noise, least);
    const x = [[line.at(samples[0].t)], [line.slope]];
    bank = (kept && !isWider ? kept : priors.map((weight) => ({ weight, P: diagonal(0, 0) }))).map(
      ({ weight, P }) => ({ weight, x, P: diagonal(UNKNOWN, P[1][1] + T.BEND / usualStep ** 2) }),
    );
    [waiting, run, taken] = [[], [], undefined];
    const gate = GATE * Math.max(surprise, least);
    for (const [i, sample] of samples.entries()) {
      if (i > 0) wait(sample, line.slope !== 0);
      const error = Math.abs(sample.y - line.at(sample.t));
      if (error <= gate) take(sample);
      else run = agrees(sample, error) ? [...run, sample] : [sample];
    }
    return level;
  }

  // 4. The choice of width.

  function take(sample) {
    const [elapsed, steps] = ["elapsed", "steps"].map(total);
    const least = rounding();
    const updated = KINDS.map((kind, j) => {
      const sources = bank.flatMap((from, i) => [
        { ...from, weight: from.weight * (i === j ? 1 - T.SWITCH_CHANCE : 0) },
        {
          ...from,
          weight: from.weight * T.SWITCH_CHANCE * priors[j],
          P: plus(from.P, diagonal(0, T.BEND / usualStep ** 2)),
        },
      ]);
      const chance = sum(sources.map(({ weight }) => weight));
      let { x, P } = merged(
        sources.map((from) => ({ ...from, weight: from.weight / chance })),
        noise,
      );

      const hasSlope = Number(kind.slopeNoise > 0);
      const slopeNoise =
        (Math.max(kind.slopeNoise, (4 / maxWidth) ** 4) * Math.abs(elapsed)) / usualStep ** 3;
      const levelNoise = Math.max(kind.levelNoise, (2 / maxWidth / (1 - kind.carryOver)) ** 2) * steps;
      const A = [
        [1, elapsed * hasSlope],
        [0, hasSlope],
      ];
      x = times(A, x);
      P = times(A, plus(P, diagonal(0, slopeNoise)), transposed(A));
      P = plus(P, diagonal(levelNoise + paused() * T.PAUSE_NOISE, 0));

      const isNext = run.length === 0 && taken !== undefined && steps < Math.SQRT2;
      const carry = isNext ? kind.carryOver : 0;
      const H = [[1 - carry, carry * elapsed]];
      const R = kind.sampleNoise / (isNext ? 1 : 1 - kind.carryOver ** 2);
      const error = sample.y - carry * (taken ?? 0) - times(H, x)[0][0];
      const [[V]] = times(H, P, transposed(H));
      const z2 = (error / noise) ** 2 / (V + R);
      const density = (1 + z2 / T.FREEDOM) ** (-(T.FREEDOM + 1) / 2) / Math.sqrt(V + R);
      const trust = (T.FREEDOM + 1) / (T.FREEDOM + z2);
      const K = scaled(times(P, transposed(H)), 1 / (V + R * Math.max(1, 1 / trust)));
      return {
        weight: chance * density * (1 - T.BELIEF * credit() * kind.carryOver),
        x: plus(x, scaled(K, error)),
        P: plus(P, scaled(times(K, H, P), -1)),
        fit: z2 * trust,
      };
    });
    bank = updated.map((one) => ({ ...one, weight: one.weight / sum(updated.map(({ weight }) => weight)) }));

    learnNoise(sum(bank.map(({ weight }, j) => weight * updated[j].fit)), least);
    [taken, age, waiting, run] = [sample.y, age + steps, [], []];
  }

  function start() {
    const steps = recent()
      .slice(1)
      .map(({ step }) => step)
      .filter((step) => step > 0);
    [doubt, age, lastRise, departures] = [0, 0, 0, []];
    usualStep = steps.length > 0 ? median(steps) : 1;
    guess(0, 0);
    moveTo(recent());
    followStep();
    isSettled ||= present.length >= LEAST_RECENT && steps.length > 0;
  }

  function judge(sample) {
    if (areOutdated()) return start();
    const held = sample.y - forecast();
    wait(sample, 2 * Math.abs(held - slope() * sample.step) + noise < Math.abs(held));
    const error = Math.abs(sample.y - forecast());
    if (surprise === 0) findRounding(sample.y - forecast());
    const gate = gateWidth();
    if (error > gate || agrees(sample, error)) {
      run = agrees(sample, error) ? [...run, sample] : [sample];
      if (run.length === 1) doubt += 2;
      return doubt > 2 * recent().length ? start() : followStep();
    }
    learnSurprise(sample.y, error);
    takenSinceBurst = Math.abs(sample.y - run.at(-1)?.y) > gate ? 0 : takenSinceBurst + 1;
    doubt = Math.max(0, doubt - 1);
    take(sample);
  }

  const estimates = values.map((y, i) => {
    const t = axis === "time" ? timesMs[i] : i;
    if (y !== null) {
      present.push({ t, y, ms: timesMs[i], step: t - present.at(-1)?.t });
      isSettled ? judge(present.at(-1)) : start();
    }
    const isLost = values.slice(Math.max(0, i - k), i + 1).every((value) => value === null);
    if (isLost || present.length <= (warmup === "grow" ? 0 : k))
      return [Number.NaN, Number.NaN, y === null ? "missing" : "ok"];

    const ahead = t - present.at(-1).t;
    let level = forecast() + (Math.abs(ahead) < PAUSE * usualStep ? slope() * ahead : 0);
    if (run.length > 0 && total("gap") > STALE)
      level = total("steps") > age ? run.at(-1).y : median([level, run.at(-1).y, usualLevel ?? run.at(-1).y]);
    const bounding = present.slice(-k - 1).map(({ y }) => y);
    level = median([Math.min(...bounding), level, Math.max(...bounding)]);
    if (y !== null && present.length > k)
      usualLevel = usualLevel === undefined ? level : usualLevel + (level - usualLevel) / S.MEMORY;
    const flag = y === null ? "missing" : run.length > 0 ? "outlier" : "ok";
    return [level, slope() * (axis === "time" ? 1000 : 1), flag];
  });
  const [level, slopes, flag] = transposed(estimates);
  return { level, slope: slopes, flag };
}
