import type { Reply } from "../protocol/replies.js";
import type { Answer, ClientConnection } from "./connection.js";
import { errorFrom, type Fault, type SteadylineError } from "./errors.js";
import { retryDelayMs, type Settings } from "./options.js";

/** An open or a push, until it is answered for good. */
export interface Job {
  type: "open" | "push";
  fields: string;
  samples: number;
  done(reply: Reply): void;
  failed(error: SteadylineError): void;
}

interface Entry {
  job: Job;
  offset: number;
  /** Some attempt got no clear answer. */
  inDoubt: boolean;
}

export interface LaneContext {
  connection: ClientConnection;
  settings: Settings;
  onRetry(error: SteadylineError): void;
}

const MAX_IN_FLIGHT = 1024;
/** Taken off the queue together, as taking one at a time from a long array costs its length each time. */
const BATCH = 256;

const UNCONFIRMED: Fault = {
  code: "unconfirmed",
  message: "the push got no answer, and the server has since forgotten this producer or lost the session",
  retryable: false,
};

export const tooLarge = (bytes: number): Fault => ({
  code: "limit",
  message: `a frame of ${bytes} bytes is more than the server takes: send fewer values at a time`,
  retryable: false,
});

/** For a push behind an open that failed. Sent, it would create the session from a rule instead. */
export const notOpened = ({ code, message, retryable }: Fault): Fault => ({
  code,
  message: `not sent, as the open before it failed: ${message}`,
  retryable,
});

function newProducer(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return btoa(String.fromCharCode(...bytes));
}

/**
 * The opens and pushes of one session, applied once and in order.
 *
 * Pushes are pipelined. When one fails, the offsets make the server refuse all those behind it, so the lane
 * stops, collects their answers, and starts again from the first. Offsets change only after `offset_gap` has
 * told what the server holds.
 */
export class Lane {
  readonly #session: string;
  readonly #context: LaneContext;
  #waiting: Entry[] = [];
  /** Sent, and to be sent again when nothing is in flight. */
  #again: Entry[] = [];
  #inFlight = 0;
  #opening = false;
  #producer = newProducer();
  #nextOffset = 0;
  #ackedOffset = 0;
  /** Frames up to this offset may yet arrive over a connection that was given up. */
  #doubtedOffset = 0;
  /** What the server said it expects, if `#again` starts with an `offset_gap`. */
  #expected: number | undefined;
  #mustWait = false;
  #failures = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #definition: string | undefined;

  constructor(session: string, context: LaneContext) {
    this.#session = session;
    this.#context = context;
  }

  get idle(): boolean {
    return this.#inFlight + this.#waiting.length + this.#again.length === 0;
  }

  add(job: Job): void {
    this.#waiting.push({ job, offset: this.#nextOffset, inDoubt: false });
    this.#nextOffset += job.samples;
    this.send();
  }

  /** Changes what the session would be opened with again, if this lane has opened it. */
  redefine(fields: string | undefined): void {
    if (this.#definition !== undefined) this.#definition = fields;
  }

  send(): void {
    const { connection } = this.#context;
    if (!connection.connected || this.#timer !== undefined || this.#again.length > 0) return;
    while (this.#waiting.length > 0 && !this.#opening && this.#inFlight <= MAX_IN_FLIGHT - BATCH) {
      // An open goes alone: were it to fail, a push behind it would create the session from a rule.
      const open = this.#waiting.slice(0, BATCH).findIndex(({ job }) => job.type === "open");
      if (open === 0 && this.#inFlight > 0) return;
      this.#opening = open === 0;
      for (const entry of this.#waiting.splice(0, open < 0 ? BATCH : Math.max(open, 1))) {
        const place = this.#opening ? "" : `,"producer":"${this.#producer}","offset":${entry.offset}`;
        this.#inFlight++;
        connection.request(
          entry.job.fields + place,
          (answer) => this.#answered(entry, answer),
          !this.#opening,
        );
      }
    }
  }

  /** Called with nothing in flight. */
  failAll(fault: Fault): void {
    clearTimeout(this.#timer);
    for (const entry of [...this.#again.splice(0), ...this.#waiting.splice(0)]) this.#fail(entry, fault);
  }

  #answered(entry: Entry, answer: Answer): void {
    this.#inFlight--;
    this.#opening = false;
    const first = this.#again.length === 0;
    if (answer.type === "lost") {
      this.#doubt(entry);
      this.#again.push(entry);
    } else if (answer.type === "too-large") {
      this.#refused(entry, tooLarge(answer.bytes));
    } else if (answer.type !== "error") {
      this.#succeed(entry, answer);
    } else if (answer.code === "offset_gap") {
      if (first) this.#expected = answer.expected ?? 0;
      this.#again.push(entry);
    } else if (answer.retryable) {
      if (answer.code === "unavailable") this.#doubt(entry);
      this.#again.push(entry);
      this.#mustWait = true;
      if (first) this.#context.onRetry(errorFrom(answer, { session: this.#session }));
    } else {
      this.#refused(entry, answer);
    }
    if (this.#inFlight === 0 && this.#again.length > 0) this.#startAgain();
    this.send();
  }

  #succeed({ job, offset }: Entry, reply: Reply): void {
    if (job.type === "open") this.#definition = job.fields;
    else this.#ackedOffset = Math.max(this.#ackedOffset, offset + job.samples);
    this.#expected = undefined;
    this.#failures = 0;
    job.done(reply);
  }

  #doubt(entry: Entry): void {
    if (entry.job.type === "open") return;
    entry.inDoubt = true;
    this.#doubtedOffset = Math.max(this.#doubtedOffset, entry.offset + entry.job.samples);
  }

  #refused(entry: Entry, fault: Fault): void {
    this.#fail(entry, fault);
    // After a conflict the session exists, so no push can create it.
    if (entry.job.type !== "open" || fault.code === "conflict") return;
    const nextOpen = this.#waiting.findIndex(({ job }) => job.type === "open");
    const pushes = this.#waiting.splice(0, nextOpen < 0 ? this.#waiting.length : nextOpen);
    for (const push of pushes) this.#fail(push, notOpened(fault));
  }

  #fail({ job, inDoubt }: Entry, fault: Fault): void {
    job.failed(errorFrom(fault, { session: this.#session, mayBeStored: inDoubt }));
  }

  #startAgain(): void {
    this.#waiting = this.#again.concat(this.#waiting);
    this.#again = [];
    if (this.#expected !== undefined) this.#renumber(this.#expected);
    this.#expected = undefined;
    if (!this.#mustWait) return;
    this.#mustWait = false;
    const resume = () => {
      this.#timer = undefined;
      this.send();
    };
    this.#timer = setTimeout(resume, retryDelayMs(this.#context.settings, this.#failures++));
  }

  /** Closes the hole that a refused push left, or starts afresh with a server that has forgotten us. */
  #renumber(expected: number): void {
    if (expected === 0 && this.#ackedOffset > 0) this.#forgotten();
    // Old frames that may still arrive must never find their offsets in use for other samples.
    if (expected !== this.#ackedOffset || this.#doubtedOffset > expected) {
      this.#producer = newProducer();
      this.#ackedOffset = this.#doubtedOffset = 0;
    }
    this.#nextOffset = this.#ackedOffset;
    for (const entry of this.#waiting) {
      entry.offset = this.#nextOffset;
      entry.inDoubt = false;
      this.#nextOffset += entry.job.samples;
    }
  }

  #forgotten(): void {
    const doubted = this.#waiting.filter(({ inDoubt }) => inDoubt);
    this.#waiting = this.#waiting.filter(({ inDoubt }) => !inDoubt);
    for (const entry of doubted) this.#fail(entry, UNCONFIRMED);
    if (this.#definition === undefined) return;
    // If the session is gone it should come back as it was opened, not as a rule would make it.
    const job: Job = { type: "open", fields: this.#definition, samples: 0, done() {}, failed() {} };
    this.#waiting.unshift({ job, offset: 0, inDoubt: false });
  }
}
