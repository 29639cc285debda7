import { countOf, get, midpoint, pad } from "./lanes";
import { arrayBytes, heightHint, positions, scale, slopes, values, width } from "./layout";
import { lowerValue, selectRanks, upperValue } from "./select";

/** The median height of the points once each is carried along the slope to the newest position. */
export function medianLevel(newest: i32, slope: f64, leastPresent: i32): f64 {
  const now = get(positions, newest);
  const nows = f64x2.splat(now);
  const gradients = f64x2.splat(slope);
  const scales = f64x2.splat(scale);
  const scaled = scale !== 1;
  const heights = slopes;
  let presents = i64x2.splat(0);
  for (let at: usize = 0, end = arrayBytes; at < end; at += 16) {
    let rise = f64x2.mul(gradients, f64x2.sub(v128.load(positions + at), nows));
    if (scaled) rise = f64x2.div(rise, scales);
    const height = f64x2.sub(v128.load(values + at), rise);
    v128.store(heights + at, height);
    presents = i64x2.add(presents, f64x2.eq(height, height));
  }
  const count = countOf(presents);
  if (count < leastPresent) return NaN;

  // From step to step the line moves least in the middle of the window, so the guess is anchored there.
  const span = now - get(positions, newest + 1 === width ? 0 : newest + 1);
  const halfRise = Number.isNaN(span) ? 0 : (slope * span) / (2 * scale);
  pad(heights + arrayBytes, NaN);
  selectRanks(heights, arrayBytes, (count - 1) >> 1, count >> 1, load<f64>(heightHint) + halfRise);
  const level = midpoint(lowerValue, upperValue);
  store<f64>(heightHint, level - halfRise + (2 * halfRise) / f64(width - 1));
  return level;
}
