import type { Logger } from "pino";
import type { Definition } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";
import type { Actor, AlertEvent, Pause } from "../protocol/events.js";
import { enforce, type Limits, pastLimit } from "../protocol/limits.js";
import { type Matcher, matcher } from "../protocol/name-parts.js";
import { isDocument, type SessionInfo } from "../store/store.js";
import type { Receipt, SessionPush } from "./batch.js";
import type { Context } from "./context.js";
import type { DeviceState } from "./device-source.js";
import { enforceFilterSize } from "./filtering/filter-size.js";
import { buildFilter, checkAlertsFit } from "./filtering/session-filter.js";
import type { Formulas } from "./formulas.js";
import { type OpenResult, open, type Retune, remove } from "./lifecycle.js";
import { type DerivedWork, Session } from "./session.js";
import type { SessionState } from "./session-state.js";
import { acknowledge, follow, pause, retuneAfterStay } from "./status.js";
import { DeviceClocks } from "./time/device-clocks.js";
import { checkDue } from "./time/due-check.js";
import { Warnings } from "./warnings.js";

/** When filter memory runs out, sessions unused for this long are evicted. A shorter time would thrash. */
const EVICTABLE_AFTER_MS = 10_000;
const SWEEP_MS = 1000;
/** One session may fill at most one part in this many of the backlog, so that it cannot starve the others. */
const SESSION_SHARES = 10;

export type Rule = Definition & { match: string };

export interface SessionsOptions
  extends Pick<
    Context,
    "store" | "limits" | "slicer" | "summariser" | "devices" | "observer" | "publish" | "now"
  > {
  rules: Rule[];
  log: Logger;
}

/** What background work on the sessions needs. */
export type Upkeep = Pick<SessionsOptions, "store" | "log" | "now"> & { sessions: Sessions };

/** Refuses a definition whose filter is too large or cannot be built. */
export function checkDefinition(limits: Limits, definition: Definition): void {
  enforceFilterSize(limits, definition);
  buildFilter(definition);
  checkAlertsFit(definition);
}

/** The entry point for every change to a session. It caches the sessions in use, and evicts idle ones. */
export class Sessions {
  readonly #context: Context;
  readonly #now: () => number;
  readonly #sessions = new Map<string, Session>();
  readonly devices: Context["devices"];
  readonly #sweeper: NodeJS.Timeout;
  #rules: { matches: Matcher; definition: Definition }[] = [];
  #lastForcedEvictionMs = -Infinity;
  #closed = false;
  filterBytes = 0;

  constructor({ rules, log, ...shared }: SessionsOptions) {
    this.setRules(rules);
    this.#now = shared.now;
    this.#context = {
      ...shared,
      warnings: new Warnings(shared.store, log),
      deviceClocks: new DeviceClocks(shared.store, shared.now),
      backlog: { values: 0 },
      ruleFor: (name) => this.#rules.find(({ matches }) => matches(name))?.definition,
      reserveFilterBytes: (bytes) => this.#reserveFilterBytes(bytes),
    };
    this.devices = shared.devices;
    const { limits } = shared;
    this.#sweeper = setInterval(
      () => this.#evict(limits.idleMs),
      Math.min(limits.idleMs, 10 * SWEEP_MS),
    ).unref();
  }

  get inMemory(): number {
    return this.#sessions.size;
  }

  get slicer(): Context["slicer"] {
    return this.#context.slicer;
  }

  get hasRoom(): boolean {
    return this.#context.store.size < this.#context.limits.maxSessions;
  }

  get maxValuesPerPush(): number {
    return this.#context.limits.maxValuesPerPush;
  }

  /** For sessions that are created from now on. */
  setRules(rules: Rule[]): void {
    this.#rules = rules.map(({ match, ...definition }) => ({ matches: matcher(match), definition }));
  }

  /** The definition that a push to an unknown name creates, if any. */
  ruleFor(name: string): Definition | undefined {
    return this.#context.ruleFor(name);
  }

  /** Resolves once the samples are stored and their estimates handed to the subscribers. */
  push(name: string, push: SessionPush, receivedAt: number): Promise<Receipt> {
    return new Promise((resolve, reject) => {
      const { limits } = this.#context;
      const { length } = push.values;
      if (length > limits.maxValuesPerPush)
        throw pastLimit(limits, "maxValuesPerPush", `values has ${length} entries`);
      const arrivalMs = this.#now();
      this.#sessionFor(name, arrivalMs).push({ push, arrivalMs, receivedAt, resolve, reject });
    });
  }

  /** Creates the session if it does not exist. If it has another definition, `replace` retunes it, or else refuses. */
  async open(name: string, definition: Definition, replace: boolean | Retune = false): Promise<OpenResult> {
    enforceFilterSize(this.#context.limits, definition);
    const retune = replace === true ? { actor: {} } : replace || undefined;
    return this.#sessionFor(name).task((slot) => open(slot, definition, retune));
  }

  async remove(name: string): Promise<boolean> {
    return this.#sessionFor(name).task(remove);
  }

  /** Restarts the filter and clears the alerts. Undefined if there is no such session. */
  async reset(name: string): Promise<SessionInfo | undefined> {
    return this.#sessionFor(name).change(async (state) => {
      state.reset(this.#now(), "request");
      await state.commit();
      return state.info;
    });
  }

  // These four are in status.ts. Each gives undefined if there is no such session.

  async follow(name: string, device: DeviceState): Promise<void> {
    return this.#sessionFor(name).change((state) => follow(this.#context, state, device));
  }

  async pause(name: string, order: Pause): Promise<void> {
    return this.#sessionFor(name).change((state) => pause(this.#context, state, order));
  }

  async acknowledge(name: string, alert: string, actor: Actor): Promise<AlertEvent | undefined> {
    return this.#sessionFor(name).change((state) => acknowledge(this.#context, state, alert, actor));
  }

  async retuneAfterStay(name: string, definition: Definition): Promise<boolean | undefined> {
    return this.#sessionFor(name).change((state) => retuneAfterStay(state, definition));
  }

  // These four are for src/derived. See `Session`.

  async change(name: string, work: (state: SessionState) => Promise<void>): Promise<void> {
    return this.#sessionFor(name).change(work);
  }

  async derive<Result>(name: string, work: DerivedWork<Result>): Promise<Result> {
    return this.#sessionFor(name).derive(work);
  }

  pendingSinceMs(name: string): number {
    return this.#sessions.get(name)?.pendingSinceMs ?? Infinity;
  }

  setFormulas(formulas: Formulas | undefined): void {
    this.#context.formulas = formulas;
  }

  /** See due-check.ts. A document that is due has work to finish. */
  async checkDue(name: string, upSinceMs: number): Promise<number | undefined> {
    if (isDocument(name)) return this.devices.finish(name).then(() => undefined);
    return this.#sessionFor(name).task((slot) => checkDue(slot, upSinceMs));
  }

  async checkpoint(name: string): Promise<void> {
    return this.#sessionFor(name).change((state) => state.checkpoint());
  }

  /** Invalidates every cached session after a store outage: a failover can change a log without changing its seq. */
  recovered(): void {
    for (const session of this.#sessions.values()) session.slot.stale = true;
  }

  /** Takes no more work, and finishes what it has. */
  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#sweeper);
    await Promise.all([...this.#sessions.values()].map(({ running }) => running));
  }

  #sessionFor(name: string, now = this.#now()): Session {
    if (this.#closed) throw new Refusal("unavailable", "the server is stopping");
    let session = this.#sessions.get(name);
    if (!session) {
      session = new Session(this.#context, name);
      this.#sessions.set(name, session);
    }
    // Backpressure slows a socket long before this limit, which bounds the work that disconnected senders leave queued.
    const { limits, backlog } = this.#context;
    const waiting = Math.max(backlog.values, session.backlog * SESSION_SHARES);
    if (waiting >= limits.maxBacklogValues) {
      const what = `${backlog.values} values wait to be filtered, ${session.backlog} of them for ${name}, which may have a tenth`;
      throw pastLimit(limits, "maxBacklogValues", what, true);
    }
    session.usedMs = now;
    return session;
  }

  #reserveFilterBytes(bytes: number): void {
    const { limits } = this.#context;
    const isFull = () => this.filterBytes + bytes > limits.maxFilterBytes;
    if (isFull()) {
      enforce(limits, "maxFilterBytes", bytes, `this filter needs ${bytes} bytes`);
      if (this.#now() - this.#lastForcedEvictionMs >= SWEEP_MS) {
        this.#lastForcedEvictionMs = this.#now();
        this.#evict(EVICTABLE_AFTER_MS);
      }
    }
    if (isFull()) {
      throw pastLimit(
        limits,
        "maxFilterBytes",
        `filters in use would hold ${this.filterBytes + bytes} bytes`,
        true,
      );
    }
    this.filterBytes += bytes;
  }

  /** Drops unused sessions from memory. Nothing is written, as the store holds all that is needed to load them. */
  #evict(unusedMs: number): void {
    const before = this.#now() - unusedMs;
    for (const [name, session] of this.#sessions) {
      if (session.running || (session.slot.state && session.usedMs > before)) continue;
      session.slot.sleep();
      this.#sessions.delete(name);
    }
  }
}
