import { latestRecord } from "../store/latest.js";
import { cutAll, EVENTS, SAMPLES } from "../store/logs.js";
import { pagesOf, readExtent } from "../store/paging.js";
import { lastSeq } from "../store/records.js";
import {
  type Append,
  type Extent,
  type LoggedEvent,
  passDamage,
  type SessionInfo,
  type Store,
} from "../store/store.js";
import { type Input, resetOf } from "./input.js";

/** No more is read or kept of an input that has this many samples waiting. The rest stay in its log. */
const MAX_QUEUED = SAMPLES.pageSize;

/**
 * Fills one input of a join: from this node's commits while they follow on, and otherwise from the session's logs.
 * Events go in ahead of samples, so the join never has a sample without the resets before it.
 */
export class InputReader {
  readonly input: Input;
  /** Whether the logs may hold something that the input knows nothing of. */
  stale = true;
  /** What could not be read, until someone has named it. */
  gap: string | undefined;
  readonly #store: Store;
  readonly #rule: string;

  constructor(store: Store, rule: string, input: Input) {
    this.#store = store;
    this.#rule = rule;
    this.input = input;
  }

  /** Takes a commit, given the session as it is after it. */
  hear({ epoch, event = 0 }: SessionInfo, { record, events = [] }: Append): void {
    const { input } = this;
    if (epoch !== input.epoch || event - events.length > input.readEvent) {
      this.stale = true;
      return;
    }
    this.#addEvents(events);
    if (!record) return;
    if (record.seq === input.readSeq + 1 && input.readSeq - input.seq < MAX_QUEUED) input.add(record);
    else if (lastSeq(record) > input.endSeq) input.hear(record);
  }

  /** Reads the new events, and as many samples as there is room for. Says whether it began on another epoch. */
  async read(): Promise<boolean> {
    const [store, { input }] = [this.#store, this];
    this.stale = false;
    const { session, readSeq: after, readEvent } = input;
    const room = input.epoch === undefined ? 0 : Math.max(0, MAX_QUEUED - (after - input.seq));
    const page = await store.read(SAMPLES, session, after, room).catch(passDamage);
    const extent = page === "damaged" ? await readExtent(store, session) : page?.extent;
    if (extent?.epoch !== input.epoch) {
      await this.#begin(extent);
      return true;
    }
    if (!extent || !page) return false;
    if ((extent.event ?? 0) < readEvent) input.readEvent = extent.event ?? 0;
    await this.#readEvents(extent);
    if (extent.seq < after) this.#skipTo(extent.seq, `lost its samples after ${extent.seq}`);
    input.endSeq = Math.max(input.endSeq, extent.seq);
    if (page !== "damaged" && extent.trimmed <= input.readSeq) {
      for (const record of cutAll(SAMPLES, page.entries, input.readSeq, extent.seq)) input.add(record);
    } else if (input.needsReading) {
      const through = page === "damaged" ? Math.min(extent.seq, input.seq + MAX_QUEUED) : extent.trimmed;
      const cause = page === "damaged" ? "are damaged" : "were removed by retention";
      this.#skipTo(through, `has samples ${input.seq + 1} to ${through} that ${cause}`);
    }
    return false;
  }

  /** Starts where the session began to feed this rule, or else at its end. */
  async #begin(extent: Extent | undefined): Promise<void> {
    const [store, { input }] = [this.#store, this];
    const { session } = input;
    const stored = extent && (await store.load(session).catch(passDamage));
    if (!extent || !stored) return input.restore();
    const { info, snapshot } = stored === "damaged" ? { info: undefined, snapshot: undefined } : stored;
    const head = info ?? extent;
    const { seq, event = 0 } = snapshot?.notes?.feeds?.find(({ rule }) => rule === this.#rule) ?? head;
    const isWanted = info && seq > (snapshot.notes?.resetSeq ?? 0);
    const latest = isWanted ? await latestRecord(store, { ...info, seq }) : undefined;
    const before = latest && latest.seq <= seq ? latest : undefined;
    input.restore({ session, epoch: head.epoch, seq: before ? before.seq - 1 : seq, event });
    if (before) {
      input.add(before);
      if (input.hasNext()) input.take();
    }
    this.stale = true;
  }

  async #readEvents({ epoch, event = 0, eventsTrimmed = 0 }: Extent): Promise<void> {
    const { input } = this;
    if (event <= input.readEvent) return;
    let isWhole = eventsTrimmed <= input.readEvent;
    try {
      for await (const events of pagesOf(
        this.#store,
        EVENTS,
        { name: input.session, epoch },
        input.readEvent,
        event,
      ))
        this.#addEvents(events);
    } catch (error) {
      passDamage(error);
      isWhole = false;
    }
    input.readEvent = Math.max(input.readEvent, event);
    if (isWhole) return;
    // One of them may have been a reset.
    input.forget();
    this.gap = `${input.session} has events up to ${event} that can no longer be read`;
  }

  #addEvents(events: LoggedEvent[]): void {
    for (const event of events) {
      if (event.message.event <= this.input.readEvent) continue;
      this.input.readEvent = event.message.event;
      const reset = resetOf(event);
      if (reset) this.input.resets.push(reset);
    }
  }

  #skipTo(seq: number, what: string): void {
    this.input.jumpTo(seq);
    this.gap = `${this.input.session} ${what}`;
    this.stale = true;
  }
}
