import { pino } from "pino";
import { Join } from "../../derived/join.js";
import { DeriveRules } from "../../derived/rules.js";
import type { Definition } from "../../protocol/definition.js";
import type { AlertEvent } from "../../protocol/events.js";
import { Engine } from "../../server/engine.js";
import type { Settings } from "../../server/settings.js";
import { pushInParts } from "../../sessions/readings.js";
import { EVENTS, SAMPLES } from "../../store/logs.js";
import { MemoryStore } from "../../store/memory-store.js";
import type { Change } from "../../store/store.js";

/** Few enough that their alerts never give too many events for one write. */
const SAMPLES_PER_PUSH = 1000;

/** One session of a trial, with the samples that wait to go in. */
export interface Series {
  name: string;
  definition: Definition;
  times: number[];
  values: (number | null)[];
  /** The latest of its times so far, which stands for the server's clock at its last arrival. */
  clockMs: number;
  /** Set once it has been opened. */
  epoch?: string;
}

/**
 * Runs one recording through one configuration: the server's own sessions and joins, on a store that forgets. Each
 * sample arrives at its own time, so that a pause in the recording is a silence.
 */
export class Trial {
  readonly events: AlertEvent[] = [];
  /** The sessions that have alerts or feed a formula. No other can change the outcome. */
  readonly series = new Map<string, Series>();
  /** Recorded sessions that no rule matches, and those whose name a derive rule wants. */
  readonly unmatched: string[] = [];
  readonly conflicts = new Set<string>();
  readonly #engine: Engine;
  readonly #rules: DeriveRules;
  readonly #recorded = new Set<string>();
  readonly #joins = new Map<Series, Join>();
  /** The inputs that each session feeds. */
  readonly #inputs = new Map<string, Join["inputs"]>();
  readonly #latestArrivalMs: number;
  #nowMs = 0;

  /** A sample dated after `latestArrivalMs` is dated in the future. */
  constructor(settings: Settings, latestArrivalMs: number) {
    const observer = { stored() {}, delivered() {} };
    const parts = {
      store: new MemoryStore(),
      observer,
      log: pino({ enabled: false }),
      now: () => this.#nowMs,
    };
    this.#engine = new Engine({ ...settings, ...parts, derive: [] });
    this.#engine.retention.stop();
    this.#engine.dueWatch.stop();
    this.#engine.onCommit((change) => this.#hear(change));
    this.#rules = new DeriveRules(settings.derive, settings.limits);
    this.#latestArrivalMs = latestArrivalMs;
  }

  /** Where to put the samples of these recorded sessions. Undefined for one that does not matter. */
  meet(names: string[]): (Series | undefined)[] {
    for (const name of names) this.#recorded.add(name);
    return names.map((name) => {
      const derived = this.series.get(name);
      if (derived && this.#joins.delete(derived)) {
        this.series.delete(name);
        this.conflicts.add(name);
      }
      const definition = this.#engine.sessions.ruleFor(name);
      if (!definition) this.unmatched.push(name);
      return definition && this.#add(name, definition);
    });
  }

  /** Stores what waits. With `isComplete`, no input will bring an earlier time, so no formula need wait for one. */
  async flush(isComplete: boolean): Promise<void> {
    for (const series of this.series.values()) await this.#store(series);
    const done = new Set<Series>();
    for (const series of this.#joins.keys()) await this.#derive(series, isComplete, done);
  }

  /** Stores the rest, and lets the clock run to the recording's end. */
  async finish(endMs: number): Promise<void> {
    await this.flush(false);
    const untilMs = Math.min(endMs, this.#latestArrivalMs);
    for (const series of this.series.values()) if (!this.#joins.has(series)) await this.#end(series, untilMs);
    const done = new Set<Series>();
    for (const series of this.#joins.keys()) await this.#derive(series, true, done, untilMs);
  }

  close(): Promise<void> {
    return this.#engine.stop();
  }

  #add(name: string, definition: Definition): Series | undefined {
    if (!definition.alerts?.length && this.#rules.reading(name).length === 0) return undefined;
    const series: Series = { name, definition, times: [], values: [], clockMs: -Infinity };
    this.series.set(name, series);
    for (const session of this.#rules.sessionsFrom(name)) {
      const plan = this.#rules.planFor(session);
      if (this.#recorded.has(session)) this.conflicts.add(session);
      else if (plan && !this.series.has(session)) {
        const derived = this.#add(session, { ...plan.definition, derived: undefined });
        if (derived) this.#addJoin(derived, new Join(plan));
      }
    }
    return series;
  }

  #addJoin(series: Series, join: Join): void {
    this.#joins.set(series, join);
    for (const input of join.inputs)
      this.#inputs.set(input.session, [...(this.#inputs.get(input.session) ?? []), input]);
  }

  #hear(change: Change): void {
    if (change.kind === "appended")
      for (const input of this.#inputs.get(change.name) ?? []) input.add(change.record);
    if (change.kind === "events")
      for (const event of change.events) if (event.type === "alert") this.events.push(event);
  }

  /** Derives a session, after those of its inputs that are derived themselves. */
  async #derive(series: Series, isComplete: boolean, done: Set<Series>, endMs?: number): Promise<void> {
    const join = this.#joins.get(series);
    if (!join || done.has(series)) return;
    done.add(series);
    for (const { session } of join.inputs) {
      const source = this.series.get(session);
      if (source) await this.#derive(source, isComplete, done, endMs);
    }
    const { time, value } = join.take(isComplete ? Infinity : -Infinity, Infinity);
    const first = series.epoch ? 0 : value.findIndex((result) => !Number.isNaN(result));
    if (first >= 0) Object.assign(series, { times: time.slice(first), values: value.slice(first) });
    await this.#store(series);
    if (endMs !== undefined) await this.#end(series, endMs);
  }

  /** Pushes a series' waiting samples, and stops the clock in each pause that is long enough for a silence. */
  async #store(series: Series): Promise<void> {
    const { name, definition, times, values } = series;
    if (times.length === 0) return;
    const { sessions, store, limits } = this.#engine;
    const [quietMs = Infinity] = silencesOf(definition);
    const most = Math.min(SAMPLES_PER_PUSH, limits.maxValuesPerPush);
    series.epoch ??= (await sessions.open(name, definition)).info.epoch;
    for (let from = 0, to = 0; from < times.length; from = to) {
      await this.#raiseSilences(series, Math.min(times[from], this.#latestArrivalMs));
      for (; to < times.length && to - from < most; to++) {
        const arrivalMs = Math.min(times[to], this.#latestArrivalMs);
        if (to > from && arrivalMs - series.clockMs > quietMs) break;
        if (arrivalMs > series.clockMs) series.clockMs = arrivalMs;
      }
      this.#nowMs = series.clockMs;
      await pushInParts(sessions, name, { values: values.slice(from, to), times: times.slice(from, to) }, 0);
    }
    times.length = values.length = 0;
    for (const log of [SAMPLES, EVENTS]) await store.trim(log, name, series.epoch, Infinity);
  }

  async #raiseSilences({ name, definition, clockMs }: Series, beforeMs: number): Promise<void> {
    for (const quietMs of silencesOf(definition))
      if (clockMs > -Infinity && clockMs + quietMs < beforeMs) await this.#checkDue(name, clockMs + quietMs);
  }

  async #end(series: Series, endMs: number): Promise<void> {
    await this.#raiseSilences(series, endMs);
    if (series.epoch && series.definition.hold && series.clockMs < endMs)
      await this.#checkDue(series.name, endMs);
  }

  async #checkDue(name: string, atMs: number): Promise<void> {
    this.#nowMs = atMs;
    await this.#engine.sessions.checkDue(name, -Infinity);
  }
}

const silencesOf = ({ alerts = [] }: Definition): number[] =>
  alerts.flatMap(({ quietMs }) => quietMs ?? []).sort((a, b) => a - b);
