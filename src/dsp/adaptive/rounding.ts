// Part of stage 1. Rounded values can be so often equal that no noise is measured. The rounding step then shows in one
// of two ways: a lasting step and another like it, or flicker, which is many close departures of one size. Bursts show
// neither.

/** This many departures of one size are flicker, unless the recent samples were all equal in between. */
export const FLICKERS = 6;

export const newRounding = () => ({
  /** The last lasting step in the level, with its sign. */
  rise: 0,
  /** The least departure from the level, and how often it has come. */
  flicker: 0,
  flickers: 0,
});
export type Rounding = ReturnType<typeof newRounding>;

const isAbout = (a: number, b: number) => Math.abs(a / b - 1) < 1e-3;

/** Counts a departure from the level, and returns whether its size is the rounding step. */
export function isRoundingStep(rounding: Rounding, off: number): boolean {
  const size = Math.abs(off);
  if (isAbout(size, rounding.flicker)) rounding.flickers++;
  else if (rounding.flickers === 0 || size < rounding.flicker) {
    rounding.flicker = size;
    rounding.flickers = 1;
  }
  return rounding.flickers >= FLICKERS || isAbout(off, rounding.rise);
}
