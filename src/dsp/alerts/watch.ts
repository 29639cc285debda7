import { type AlertRule, limitOf } from "./rule.js";

/** A filter's result is exact to this share of its size, so a level must pass its limit by more. */
const LEVEL_ROUNDING = 1e-9;
/** A difference of numbers, such as a slope, may be off by this share of their size. */
const DIFFERENCE_ROUNDING = 1e-12;

/** What the latest present sample showed. NaN means null. */
export interface Evidence {
  value: number;
  level: number;
  slope: number;
}

/** One alert's condition, and how long a change of its state has been waiting. */
export class Watch {
  readonly kind: "level" | "slope" | "value" | "missing" | "quiet" | "unchanged";
  /** -1 turns `below` into `above`, with both limits negated. */
  readonly #sign: number;
  readonly #limit: number;
  readonly #clearAt: number;
  readonly #withinSeconds: number;
  readonly #forMs: number;
  readonly #clearForMs: number;
  /** NaN while nothing waits. An `unchanged` alert goes on counting while it is raised. */
  waitMs = Number.NaN;

  constructor(rule: AlertRule) {
    const limit = limitOf(rule) ?? 0;
    if (rule.quietMs !== undefined) this.kind = "quiet";
    else if (rule.unchangedMs !== undefined) this.kind = "unchanged";
    else this.kind = rule.missing ? "missing" : (rule.of ?? "level");
    this.#sign = rule.below === undefined ? 1 : -1;
    this.#limit = this.#sign * limit;
    this.#clearAt = this.#sign * (rule.clearAt ?? limit);
    this.#withinSeconds = (rule.withinMs ?? 0) / 1000;
    this.#forMs = rule.forMs ?? rule.unchangedMs ?? 0;
    this.#clearForMs = rule.clearForMs ?? 0;
  }

  /** Whether a sample raises the alert or, if it is raised, clears it. `isNew` says that its value is another. */
  flips(raised: boolean, present: boolean, held: boolean, isNew: boolean, evidence: Evidence): boolean {
    const { kind } = this;
    if (kind === "quiet") return raised && !held;
    if (kind === "unchanged") {
      if (!present || held) return false;
      if (isNew || Number.isNaN(this.waitMs)) this.waitMs = 0;
      return raised ? isNew : this.waitMs >= this.#forMs;
    }
    const holds = kind === "missing" ? !present : present ? this.#isBeyond(raised, evidence) : undefined;
    // With no evidence the wait neither ends nor completes.
    if (holds === undefined) return false;
    if (holds !== raised) {
      this.waitMs ||= 0;
      if (this.waitMs < (raised ? this.#clearForMs : this.#forMs)) return false;
    }
    this.waitMs = Number.NaN;
    return holds !== raised;
  }

  /** Whether what made `before` wait or raised it is also true of this one, as far as the evidence tells. */
  continues(before: Watch, evidence: Evidence): boolean {
    const { kind } = this;
    if (kind !== before.kind || this.#sign !== before.#sign) return false;
    if (kind === "unchanged") return !(before.waitMs >= before.#forMs && before.waitMs < this.#forMs);
    const isSameLimit = this.#limit === before.#limit && this.#withinSeconds === before.#withinSeconds;
    return isSameLimit || this.#isBeyond(false, evidence) !== false;
  }

  /** Undefined if the evidence does not say. */
  #isBeyond(raised: boolean, { value, level, slope }: Evidence): boolean | undefined {
    let x = this.kind === "level" ? level : this.kind === "slope" ? slope : value;
    if (this.#withinSeconds > 0) x += slope * this.#withinSeconds;
    if (Number.isNaN(x)) return undefined;
    const limit = raised ? this.#clearAt : this.#limit;
    const excess = this.#sign * x - limit;
    if (excess <= 0 || x === value) return excess > 0;
    if (excess <= LEVEL_ROUNDING * Math.abs(limit) + DIFFERENCE_ROUNDING * Math.abs(level)) return false;
    // This may be what a high-pass filter leaves of a constant, or a true level beside a huge spike.
    return excess <= DIFFERENCE_ROUNDING * Math.abs(value) ? undefined : true;
  }
}
