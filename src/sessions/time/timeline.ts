import { HELD, LATE, MISSING } from "../../dsp/stream/flags.js";
import type { Definition } from "../../protocol/definition.js";
import { recordOf } from "../../store/records.js";
import type { LogRecord, Notes, SessionInfo } from "../../store/store.js";
import { type NewRecord, type SessionPush, timingOf } from "../batch.js";
import { addHeld, type Holding, holdingOf, nextHeldMs, type RawSamples, withHeld } from "./holding.js";
import { SessionClock, type SetBack } from "./session-clock.js";

/** Samples with no times that arrive closer together than this are a backlog, and were not taken that close. */
const BACKLOG_MS = 50;
/** Marks, until it is stepped over, the sample at which the session follows a clock that was set back. */
const FOLLOWS = 16;

/**
 * All that a session decides by the server's clock: which samples are late, which are held, and since when it is silent.
 *
 * `admit` makes the decisions for a new record, and leaves them in its flags. `step` then moves the state on by each
 * sample. It reads only what is stored, so a replay repeats it. What the flags cannot tell is stored in a snapshot at
 * once, which `mustBeNoted` asks for.
 */
export class Timeline {
  readonly #session: { readonly info: SessionInfo };
  /** When the present silence began. It is always known if an alert watches for silence. */
  heardMs = -Infinity;
  /** Undefined unless times are checked. */
  clock: SessionClock | undefined;
  #holding: Holding | undefined;
  lateAfter: number | undefined;
  mustBeNoted = false;
  /** Of a counter's latest sample with no time: its arrival, and whether it was part of a backlog. */
  #untimed = { arrivalMs: -Infinity, inBacklog: false };

  constructor(session: { readonly info: SessionInfo }) {
    this.#session = session;
  }

  get #definition(): Definition {
    return this.#session.info.definition;
  }

  /** When the next held sample falls due, or Infinity. */
  heldDueMs(definition = this.#definition): number {
    const [{ hold }, holding] = [definition, this.#holding];
    return hold && holding ? holding.arrivalMs + nextHeldMs(hold, holding) : Infinity;
  }

  /** Starts checking times from the session's latest sample, or with `false` stops. */
  checkTimes(from: LogRecord | undefined | false): void {
    this.clock = from === false ? undefined : new SessionClock({});
    if (from) this.clock?.advance(from.time[0], from.arrivalMs, false);
    this.mustBeNoted = true;
  }

  /** Flags a new record's late samples and a counter's unknown intervals, and puts in the held samples. */
  admit(record: NewRecord, push: SessionPush, ofDevice?: SetBack): void {
    const definition = this.#definition;
    if (push.admission?.isLate) record.flag.fill(LATE);
    else if (this.clock && timingOf(push) === "own") {
      const follows = this.clock.flagLate(record.time, record.flag, record.arrivalMs, ofDevice);
      if (follows !== undefined) record.flag[follows] = FOLLOWS;
    }
    if (definition.counter && timingOf(push) === "arrival") this.#flagBacklog(record);
    if (!definition.hold) return;
    Object.assign(
      record,
      this.#recordOf(withHeld(record, definition, definition.hold, this.#holding), record),
    );
  }

  /** The held samples that are due, if any are. */
  heldRecord(nowMs: number): NewRecord | undefined {
    const [{ hold }, holding] = [this.#definition, this.#holding];
    if (!hold || !holding || this.heldDueMs() > nowMs) return undefined;
    const samples: RawSamples = { time: [], value: [], flag: [] };
    addHeld(samples, hold, holding, (afterMs) => holding.arrivalMs + afterMs <= nowMs);
    return this.#recordOf(samples, { seq: this.#session.info.seq + 1, arrivalMs: nowMs, offsets: [] });
  }

  /** Moves on by a record's sample `i`. Gives its time on the session's clock, or NaN if it is late. */
  step(record: LogRecord, i: number): number {
    const { time, flag, arrivalMs } = record;
    const bits = flag ? flag[i] : 0;
    const { clock } = this;
    if (bits & LATE) {
      this.lateAfter ??= record.seq + i - 1;
      this.mustBeNoted = true;
      return Number.NaN;
    }
    this.lateAfter = undefined;
    if (bits & HELD) {
      const heldMs = Math.round(time[i] - (this.#holding?.timeMs ?? time[i]));
      if (this.#holding) this.#holding = { ...this.#holding, heldMs };
      // The clock itself stays, or a reading that was on its way when this fell due would be late.
      return clock && this.#holding ? Math.min(clock.timeMs + heldMs, arrivalMs) : time[i];
    }
    this.heardMs = arrivalMs;
    if (flag && bits & FOLLOWS) {
      flag[i] ^= FOLLOWS;
      this.mustBeNoted = true;
    }
    clock?.advance(time[i], arrivalMs, (bits & FOLLOWS) !== 0);
    const definition = this.#definition;
    this.#holding = definition.hold && holdingOf(definition, record.value[i], time[i], arrivalMs);
    return clock ? clock.timeMs : time[i];
  }

  reset(nowMs: number): void {
    this.heardMs = nowMs;
    this.#holding = undefined;
  }

  /** The notes with this state in them. `heardMs` is left out if nothing needs it that the log cannot tell. */
  noteIn(notes: Notes | undefined, watchesSilence: boolean): Notes | undefined {
    const { lateAfter, clock } = this;
    const holding = this.#holding;
    if (!notes && !watchesSilence && !clock && !holding && lateAfter === undefined) return undefined;
    const heardMs = (watchesSilence || holding) && this.heardMs > -Infinity ? this.heardMs : undefined;
    return { ...notes, heardMs, lateAfter, clock: clock?.notes(), holding };
  }

  restore({ heardMs = -Infinity, lateAfter, clock, holding }: Notes = {}): void {
    this.heardMs = heardMs;
    this.lateAfter = lateAfter;
    this.clock = clock && new SessionClock(clock);
    this.#holding = holding;
  }

  /** A rate needs the true times of both its readings, so the sample after a backlog gives none either. */
  #flagBacklog({ time, flag }: NewRecord): void {
    for (let i = 0; i < time.length; i++) {
      const before = this.#untimed;
      const inBacklog = time[i] - before.arrivalMs < BACKLOG_MS || time[i + 1] - time[i] < BACKLOG_MS;
      if (inBacklog || before.inBacklog) flag[i] |= MISSING;
      this.#untimed = { arrivalMs: time[i], inBacklog };
    }
  }

  #recordOf(
    { time, value, flag }: RawSamples,
    { seq, arrivalMs, offsets }: Pick<LogRecord, "seq" | "arrivalMs" | "offsets">,
  ) {
    return Object.assign(
      recordOf(seq, arrivalMs, offsets, () => new Array(time.length)),
      { time, value, flag },
    );
  }
}
