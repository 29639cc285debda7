import { eachColumn } from "../protocol/columns.js";
import type { HistoryEvent } from "../protocol/events.js";
import type { Estimates, EventGap, Gap } from "../protocol/replies.js";
import type { Position } from "../protocol/requests.js";
import type { AnyEvent } from "./connection.js";

export type Positions = Record<string, Position>;

/** Whether a subscription wants events beside its estimates, or in their place. */
export type AlertsMode = boolean | "only";

/** `event` is undefined until the server has said where this subscription's events start. */
interface Cursor extends Position {
  /** Sent as `resume`, with no estimate received since: only then can a `rewound` gap be meant for it. */
  resumed?: boolean;
  /** The same for events. */
  eventsResumed?: boolean;
}

/**
 * What a gap means to a cursor whose last number is `last`. It may be meant for another subscription
 * on the socket, and may even have taken the socket past this one.
 */
function meaningOf(reason: Gap["reason"], next: number, last: number, resumed = false) {
  if (reason !== "rewound") return last + 1 < next ? "missed" : "nothing";
  if (last + 1 < next) return "overtaken";
  return resumed && last >= next ? "missed" : "nothing";
}

/** An `epoch` gap has been told already. If it goes on past 1, the new session's start has expired. */
const afterEpoch = (reason: Gap["reason"]) => (reason === "epoch" ? "expired" : reason);

/**
 * What one subscription has seen of each session. The socket's stream is shared, and another subscription
 * may rewind it, so each frame is cut down to what is news here.
 */
export class Cursors {
  readonly #alerts: AlertsMode;
  readonly #flags: boolean;
  readonly #emit: (event: AnyEvent) => void;
  readonly #cursors = new Map<string, Cursor>();
  /** Sessions whose frames mean nothing until the server has been told where to resume them. */
  readonly #behind = new Set<string>();
  /** Deletions found from `positions`, which the server may go on to announce. */
  readonly #gone = new Set<string>();

  constructor(
    start: [string, Position][],
    alerts: AlertsMode,
    flags: boolean,
    emit: (event: AnyEvent) => void,
  ) {
    this.#alerts = alerts;
    this.#flags = flags;
    this.#emit = emit;
    for (const [session, position] of start) this.#cursors.set(session, this.#copyOf(position));
  }

  get anyBehind(): boolean {
    return this.#behind.size > 0;
  }

  fallBehind(): void {
    for (const session of this.#cursors.keys()) this.#behind.add(session);
  }

  /** As many of the cursors that are behind as fit, and at least one. */
  nextResume(maxBytes: number): { resume: Positions; whole: boolean } {
    const entries: [string, Position][] = [];
    let bytes = 0;
    for (const session of this.#behind) {
      const position = this.#copyOf(this.#cursors.get(session) as Cursor);
      bytes += JSON.stringify([session, position]).length;
      if (bytes > maxBytes && entries.length > 0) break;
      entries.push([session, position]);
    }
    return { resume: Object.fromEntries(entries), whole: entries.length === this.#behind.size };
  }

  resumed(resume: Positions): void {
    for (const session of Object.keys(resume)) {
      const cursor = this.#cursors.get(session);
      if (cursor && this.#behind.delete(session)) cursor.resumed = cursor.eventsResumed = true;
    }
  }

  /** Takes in the server's list of matching sessions. `fromStart` says what is wanted whole of the new ones. */
  adopt(positions: Positions, fromStart: { estimates: boolean; events: boolean }): void {
    this.#gone.clear();
    for (const session of this.#cursors.keys()) {
      if (Object.hasOwn(positions, session)) continue;
      this.#delete(session);
      this.#gone.add(session);
    }
    for (const [session, position] of Object.entries(positions)) {
      const known = this.#cursors.get(session);
      const { epoch, seq, event, pending } = this.#copyOf(position);
      const cursor = known ?? { epoch, seq: fromStart.estimates ? 0 : seq };
      this.#cursors.set(session, cursor);
      if (!known && cursor.seq < seq) this.#behind.add(session);
      if (cursor.event !== undefined || event === undefined) continue;
      Object.assign(cursor, fromStart.events ? { event: 0 } : { event, pending });
      if (fromStart.events && event > 0) this.#behind.add(session);
    }
  }

  take(message: AnyEvent): void {
    const { session } = message;
    if (message.type === "deleted") {
      if (!this.#gone.delete(session)) this.#delete(session);
      return;
    }
    const isEstimates = message.type === "estimates" || message.type === "gap";
    if (this.#behind.has(session) || (!isEstimates && !this.#alerts)) return;
    this.#gone.delete(session);
    const cursor = this.#cursorIn(session, message.epoch);
    if (isEstimates && this.#alerts === "only") {
      // They are another subscription's. Keeping up with them spares it a replay when this one resumes.
      cursor.seq = message.seq - 1 + (message.type === "estimates" ? message.time.length : 0);
    } else if (message.type === "estimates") this.#takeEstimates(cursor, message);
    else if (message.type === "gap") this.#takeGap(cursor, message);
    else if (message.type === "event_gap") this.#takeEventGap(cursor, message);
    else this.#takeEvent(cursor, message);
  }

  #copyOf({ epoch, seq, event, pending }: Position): Position {
    if (!this.#alerts) return { epoch, seq };
    return { epoch, seq, event, pending: pending?.length ? pending : undefined };
  }

  #cursorIn(session: string, epoch: string): Cursor {
    const known = this.#cursors.get(session);
    if (known?.epoch === epoch) return known;
    const cursor = this.#copyOf({ epoch, seq: 0, event: 0 });
    this.#cursors.set(session, cursor);
    const gap = { session, epoch, reason: "epoch" } as const;
    if (known && this.#alerts !== "only") this.#emit({ type: "gap", ...gap, seq: 1 });
    if (known && this.#alerts) this.#emit({ type: "event_gap", ...gap, event: 1, active: [] });
    return cursor;
  }

  #takeGap(cursor: Cursor, gap: Gap): void {
    const meaning = meaningOf(gap.reason, gap.seq, cursor.seq, cursor.resumed);
    if (meaning === "overtaken") this.#behind.add(gap.session);
    if (meaning !== "missed") return;
    cursor.seq = gap.seq - 1;
    this.#emit({ ...gap, reason: afterEpoch(gap.reason) });
  }

  #takeEventGap(cursor: Cursor, gap: EventGap): void {
    const meaning = meaningOf(gap.reason, gap.event, cursor.event ?? 0, cursor.eventsResumed);
    if (meaning === "overtaken") this.#behind.add(gap.session);
    if (meaning === "nothing") for (const raised of gap.active) this.#takeEvent(cursor, raised);
    if (meaning !== "missed") return;
    Object.assign(cursor, { event: gap.event - 1, pending: undefined });
    this.#emit({
      ...gap,
      reason: afterEpoch(gap.reason),
      active: gap.active.map((raised) => ({ ...raised })),
    });
  }

  /** The `pending` events are older than the cursor: the alerts that were active when the subscription began. */
  #takeEvent(cursor: Cursor, message: HistoryEvent): void {
    const next = (cursor.event ?? 0) + 1;
    if (cursor.pending?.includes(message.event)) {
      cursor.pending = cursor.pending.filter((number) => number !== message.event);
    } else if (message.event === next) {
      Object.assign(cursor, { event: next, eventsResumed: false });
    } else {
      if (message.event > next) this.#behind.add(message.session);
      return;
    }
    this.#emit({ ...message });
  }

  #takeEstimates(cursor: Cursor, frame: Estimates): void {
    const seen = cursor.seq + 1 - frame.seq;
    if (seen < 0) this.#behind.add(frame.session);
    if (seen < 0 || seen >= frame.time.length) return;
    cursor.seq = frame.seq + frame.time.length - 1;
    cursor.resumed = false;
    // Copied even when whole, as the frame goes to other subscriptions too.
    const columns = eachColumn((column) => frame[column].slice(seen));
    const { flag, ...rest } = frame;
    const flags = this.#flags && flag ? { flag: flag.slice(seen) } : {};
    this.#emit({ ...rest, seq: frame.seq + seen, ...columns, ...flags } as Estimates);
  }

  #delete(session: string): void {
    this.#cursors.delete(session);
    this.#behind.delete(session);
    this.#emit({ type: "deleted", session });
  }
}
