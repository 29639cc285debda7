import { seeded } from "./random.js";
import { mean, type Run, type Values } from "./scenes.js";

// Sensors that are read a few times an hour, where most readings should be left as they are.

/** A sound reading is spoilt by a level that is more than this many usual changes from it. */
const SPOILT = 10;
const CYCLE_LENGTH = 4000;
const CYCLE_WARM_UP = 200;

/** A river sensor, read every 15 minutes. */
export interface River {
  values: Values;
  /** The usual change from one reading to the next. */
  step: number;
  /** The corrected value of each bad reading, by its index. */
  artefacts: Record<number, number>;
  /** The indices of readings that are not known to be either bad or sound. */
  unknown: number[];
}

/** Where a filter has no level yet, the reading counts as shown. */
const shown = (level: number, value: number) => (Number.isFinite(level) ? level : value);

/** The share of bad readings whose error the level at least halves, and the sound readings in 1,000 that it spoils. */
export function riverScore(rivers: River[], run: Run): { mended: number; spoilt: number } {
  const [mended, spoilt]: number[][] = [[], []];
  for (const { values, step, artefacts, unknown } of rivers) {
    const [level, skipped] = [run(values), new Set(unknown)];
    for (const [t, value] of values.entries()) {
      if (value === null || skipped.has(t)) continue;
      const error = Math.abs(shown(level[t], value) - (artefacts[t] ?? value));
      if (t in artefacts) mended.push(Number(error <= Math.abs(value - artefacts[t]) / 2));
      else spoilt.push(Number(error > SPOILT * step));
    }
  }
  return { mended: mean(mended), spoilt: 1000 * mean(spoilt) };
}

/** The root mean square error on a daily cycle, read hourly with a share of the readings missing. They themselves score 1. */
export function cycleError(missing: number, seed: number, run: Run): number {
  const random = seeded(seed);
  const truth = Array.from({ length: CYCLE_LENGTH }, (_, t) => 50 + 20 * Math.sin((2 * Math.PI * t) / 24));
  const values = truth.map((level) => (random.uniform() < missing ? null : level + random.normal()));
  const level = run(values);
  const squares = values.flatMap((value, t) =>
    t < CYCLE_WARM_UP || value === null ? [] : (shown(level[t], value) - truth[t]) ** 2,
  );
  return Math.sqrt(mean(squares));
}
