import { type Input, NO_FENCE, type Reset } from "./input.js";

// A change of patient resets a device's sessions one by one, in no fixed order. A join must cross it in one step, or it
// would set one patient's pulse beside another's pressure. So the first such reset stops the join until the rest are
// stored. They are known by their time, which is the same in all, and which a derived session's reset passes on.

/** An input, or the derived session itself. */
export type Member = Pick<Input, "session" | "device" | "resets">;

export class PatientChange {
  /** The reset that was stored first, and its session. */
  readonly first: Reset;
  readonly leader: Member;
  /** The sessions that the change concerns, each with its reset. One that was made after the change has none. */
  readonly #members = new Map<Member, Reset | undefined>();

  private constructor(first: Reset, leader: Member, all: Member[]) {
    this.first = first;
    this.leader = leader;
    for (const member of all) {
      const reset = member.resets.find(({ change, timeMs }) => change && timeMs === first.timeMs);
      if (reset || member.device === leader.device) this.#members.set(member, reset);
    }
  }

  /** The earliest change that has not been crossed, if there is one. */
  static next(all: Member[]): PatientChange | undefined {
    let earliest: [Reset, Member] | undefined;
    for (const member of all) {
      const reset = member.resets.find(({ change }) => change);
      if (reset && reset.arrivalMs < (earliest?.[0].arrivalMs ?? Infinity)) earliest = [reset, member];
    }
    return earliest && new PatientChange(...earliest, all);
  }

  hasReset(member: Member): boolean {
    return this.#members.get(member) !== undefined;
  }

  /** Does some work while the inputs show only the samples that are known to be from before the change. */
  before<Result>(inputs: Input[], work: () => Result): Result {
    for (const input of inputs) {
      const seq = this.#members.has(input) ? (this.#members.get(input)?.seq ?? input.seq) : Infinity;
      input.fence = { seq, arrivalMs: this.first.arrivalMs };
    }
    const result = work();
    for (const input of inputs) input.fence = NO_FENCE;
    return result;
  }

  /** Drops all that the inputs which it concerns have from before the change. */
  cross(inputs: Input[]): void {
    for (const [member, reset] of this.#members)
      if (reset) member.resets.splice(0, member.resets.indexOf(reset) + 1);
    for (const input of inputs) {
      if (!this.#members.has(input)) continue;
      const reset = this.#members.get(input);
      input.forget();
      input.former = {
        seq: Math.max(input.former?.seq ?? 0, reset?.seq ?? 0),
        arrivalMs: Math.max(input.former?.arrivalMs ?? 0, reset ? 0 : this.first.arrivalMs),
      };
    }
  }
}
