import { randomBytes } from "node:crypto";
import { Refusal } from "../../../protocol/errors.js";
import type { Push } from "../../../protocol/requests.js";
import type { Receipt } from "../../../sessions/batch.js";
import { readExtent } from "../../../store/paging.js";
import type { LinkHost } from "../../host.js";
import { Turns } from "../../turns.js";
import { untilStored } from "../../until-stored.js";
import type { MqttReport } from "../report.js";

/** Longer than an unused session takes to give up its filter's memory. */
const WAIT_FOR_ROOM_MS = 15_000;
/** A limit that outlasted the wait counts as still full until it has refused nothing for this long. */
const STAYS_FULL_MS = 60_000;
const MAX_REMEMBERED_SESSIONS = 200_000;

/**
 * Pushes samples until the store has them or refuses them for good. A failed push may have been stored, so
 * each carries a producer and offset, and trying again doubles nothing. A session's pushes take turns.
 */
export class Writer {
  readonly #engine: LinkHost["engine"];
  readonly #now: () => number;
  readonly #report: MqttReport;
  readonly #signal: AbortSignal;
  readonly #positions = new Map<string, { producer: string; offset: number }>();
  readonly #turns = new Turns();
  #gaveUpMs = -Infinity;

  constructor({ engine, now }: LinkHost, report: MqttReport, signal: AbortSignal) {
    this.#engine = engine;
    this.#now = now;
    this.#report = report;
    this.#signal = signal;
  }

  get slicer() {
    return this.#engine.sessions.slicer;
  }

  hasSamples(session: string): Promise<boolean> {
    return this.#persist(async () => ((await readExtent(this.#engine.store, session))?.seq ?? 0) > 0);
  }

  push(session: string, samples: Push, receivedAt: number): Promise<Receipt> {
    return this.#turns.run(session, () => this.#push(session, samples, receivedAt));
  }

  async #push(session: string, samples: Push, receivedAt: number): Promise<Receipt> {
    const fresh = () => ({ producer: `mqtt${randomBytes(6).toString("base64url")}`, offset: 0 });
    let position = this.#positions.get(session) ?? fresh();
    // After a failure the offset is in doubt, and one that is too low would drop the next samples as resent.
    this.#positions.delete(session);
    const push = () => this.#engine.sessions.push(session, { ...samples, ...position }, receivedAt);
    const receipt = await this.#persist(() =>
      push().catch((error) => {
        if (!(error instanceof Refusal && error.code === "offset_gap")) throw error;
        // The session was deleted, or has forgotten this producer.
        position = fresh();
        return push();
      }),
    );
    if (this.#positions.size >= MAX_REMEMBERED_SESSIONS) this.#positions.clear();
    this.#positions.set(session, { ...position, offset: position.offset + samples.values.length });
    return receipt;
  }

  /** Waits for the store without end. A limit may stay full for ever, and every other session waits meanwhile. */
  #persist<Result>(attempt: () => Promise<Result>): Promise<Result> {
    let fullSinceMs: number | undefined;
    return untilStored(attempt, this.#report, (error) => {
      if (this.#signal.aborted) throw error;
      // A backlog also fills because the store is away.
      const isFull = error.code === "limit" && !this.#engine.store.fault;
      fullSinceMs = isFull ? (fullSinceMs ?? this.#now()) : undefined;
      if (fullSinceMs !== undefined && this.#givesUp(fullSinceMs))
        throw new Refusal("limit", error.message, { retryable: false });
    });
  }

  /** One wait serves for all sessions, as a wait for each message would stop the intake just as well. */
  #givesUp(fullSinceMs: number): boolean {
    const nowMs = this.#now();
    if (nowMs - fullSinceMs < WAIT_FOR_ROOM_MS && nowMs - this.#gaveUpMs >= STAYS_FULL_MS) return false;
    this.#gaveUpMs = nowMs;
    return true;
  }
}
