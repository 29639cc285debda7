import { HELD, isReading, LATE } from "../../dsp/stream/flags.js";
import { type Definition, MAX_HELD } from "../../protocol/definition.js";
import { Refusal } from "../../protocol/errors.js";
import { MAX_TIME_MS } from "../../protocol/lists.js";
import type { Notes } from "../../store/store.js";

// The option `hold`: a sample's value is added again, at even steps after it, until the next sample.

export type Holding = NonNullable<Notes["holding"]>;
type Hold = NonNullable<Definition["hold"]>;

/** Samples that are not yet filtered. */
export interface RawSamples {
  time: number[];
  value: number[];
  flag: number[];
}

/** A push that would be stored if it came in parts. */
export class TooManyHeld extends Refusal {}

/** The holding that a sample starts, unless it is missing. Adding 0 turns −0, which JSON would lose, into 0. */
export const holdingOf = (definition: Definition, value: number, timeMs: number, arrivalMs: number) =>
  isReading(value, definition) ? { value: value + 0, timeMs, arrivalMs, heldMs: 0 } : undefined;

/** How far after its sample the next held one is dated and falls due, or Infinity if there is none. */
export function nextHeldMs({ everyMs, forMs }: Hold, { timeMs, heldMs }: Holding): number {
  const nextMs = (Math.floor(heldMs / everyMs) + 1) * everyMs;
  return nextMs <= forMs && timeMs + nextMs <= MAX_TIME_MS ? nextMs : Infinity;
}

/** Adds the held samples for as long as `isWanted` takes their distance from the sample. */
export function addHeld(
  into: RawSamples,
  hold: Hold,
  holding: Holding,
  isWanted: (afterMs: number) => boolean,
): void {
  for (
    let heldMs = nextHeldMs(hold, holding);
    isWanted(heldMs);
    heldMs = nextHeldMs(hold, { ...holding, heldMs })
  ) {
    into.time.push(holding.timeMs + heldMs);
    into.value.push(holding.value);
    into.flag.push(HELD);
  }
}

/** The samples, with the held ones that are dated before each put ahead of it. */
export function withHeld(samples: RawSamples, definition: Definition, hold: Hold, from: Holding | undefined) {
  const all: RawSamples = { time: [], value: [], flag: [] };
  let holding = from;
  for (const [i, timeMs] of samples.time.entries()) {
    if (!(samples.flag[i] & LATE)) {
      const startMs = holding?.timeMs ?? 0;
      if (holding) addHeld(all, hold, holding, (afterMs) => startMs + afterMs < timeMs);
      holding = holdingOf(definition, samples.value[i], timeMs, 0);
    }
    all.time.push(timeMs);
    all.value.push(samples.value[i]);
    all.flag.push(samples.flag[i]);
    if (all.time.length - (i + 1) > 2 * MAX_HELD) {
      throw new TooManyHeld(
        "limit",
        `this push needs more than ${2 * MAX_HELD} held samples: send it in smaller pushes`,
      );
    }
  }
  return all;
}
