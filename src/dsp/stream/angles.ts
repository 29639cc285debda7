import { prefixed, restorePrefixed, type Stage } from "./stage.js";

/**
 * Filters angles. Each is unwrapped by adding whole turns, and the level is wrapped back into [0, period).
 *
 * The usual unwrapping, towards the previous sample, lets one spike of half a turn add a turn to all later samples.
 * So a sample is unwrapped towards the level, which ignores spikes. Only a sample that is far from the level and near
 * the previous sample follows that one, so that a step or a fast rotation stays in one piece.
 * Snapshot: the anchor and the previous sample, then the stage's own.
 */
export class Angles implements Stage {
  level = Number.NaN;
  slope = Number.NaN;
  readonly span: number;
  readonly bytes: number;
  readonly #inner: Stage;
  readonly #period: number;
  readonly #slopeIsPerSample: boolean;
  /** The unwrapped level. While there is none, the latest sample that was near the one before it. */
  #anchor = Number.NaN;
  #previous = Number.NaN;

  constructor(inner: Stage, period: number, slopeIsPerSample: boolean) {
    this.#inner = inner;
    this.#period = period;
    this.#slopeIsPerSample = slopeIsPerSample;
    this.span = inner.span;
    this.bytes = inner.bytes;
  }

  get outlier(): boolean | undefined {
    return this.#inner.outlier;
  }

  step(value: number, timeMs: number): void {
    const period = this.#period;
    this.#inner.step(Number.isNaN(value) ? value : this.#unwrap(value % period), timeMs);
    const { level, slope } = this.#inner;
    if (!Number.isNaN(level)) this.#anchor = level;
    const rest = level % period;
    // The second remainder is for a tiny negative level, which adding a turn rounds to a whole one.
    this.level = rest < 0 ? (rest + period) % period : rest + 0;
    this.slope = this.#slopeIsPerSample ? this.#nearest(slope, 0) : slope;
  }

  #unwrap(angle: number): number {
    if (Number.isNaN(this.#anchor)) this.#anchor = this.#previous = angle;
    const near = this.#period / 4;
    const byAnchor = this.#nearest(angle, this.#anchor);
    const byPrevious = this.#nearest(angle, this.#previous);
    const followsPrevious = Math.abs(byPrevious - this.#previous) < near;
    this.#previous = followsPrevious && Math.abs(byAnchor - this.#anchor) >= near ? byPrevious : byAnchor;
    if (followsPrevious) this.#anchor = this.#previous;
    return this.#previous;
  }

  /** `angle` plus the whole turns that bring it nearest to `target`. */
  #nearest(angle: number, target: number): number {
    const turned = angle + this.#period * Math.round((target - angle) / this.#period);
    return Number.isFinite(turned) ? turned : angle;
  }

  reset(): void {
    this.#inner.reset();
    this.level = this.slope = this.#anchor = this.#previous = Number.NaN;
  }

  snapshot(): Float64Array {
    return prefixed([this.#anchor, this.#previous], this.#inner.snapshot());
  }

  restore(snapshot: Float64Array): void {
    [this.#anchor, this.#previous] = restorePrefixed(snapshot, 2, this.#inner);
  }
}
