import { Refusal } from "../../../protocol/errors.js";
import { type AlertEvent, endsStay, type Pause } from "../../../protocol/events.js";
import { infoOf, matching } from "../../../store/paging.js";
import { type Change, pauseOf, type SessionInfo, type Store } from "../../../store/store.js";
import { Backoff } from "../../backoff.js";
import { encodeOwn } from "../payload.js";
import type { MqttReport } from "../report.js";
import type { PublishSettings } from "../settings.js";
import { discoveryMessages } from "./home-assistant.js";
import type { Publisher } from "./publisher.js";
import { alertTopic } from "./topics.js";

const SESSIONS_AT_ONCE = 32;
/** Past these, while the broker is away, an alert's changes are skipped, and only its present state is sent. */
const MAX_WAITING_EVENTS = 10_000;
const MAX_WAITING_SESSIONS = 200_000;
const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 5000;

/** A retained message. Two with the same `meaning` need not replace each other. */
interface State {
  payload: string;
  meaning: string;
}

const NOTHING: State = { payload: "", meaning: "" };

/** What is to be brought up to date for one session. */
interface Job {
  /** Published first, in order. */
  events: AlertEvent[];
  /** Topics to check, which may have to be cleared. */
  topics: Set<string>;
  /** Whether to publish all that the session has now, too. */
  all: boolean;
}

export interface RetainedStatesOptions {
  store: Store;
  settings: PublishSettings;
  /** Names this deployment among others on the broker. */
  source: string;
  publisher: Publisher;
  report: MqttReport;
  now(): number;
}

/**
 * Keeps the broker's retained messages in line with the store: the state of each alert, and Home Assistant's
 * discovery. After publishing for a session it reads the store again, and publishes until the two agree. So whichever
 * node publishes last leaves the right state, in whatever order the nodes' messages reach the broker.
 */
export class RetainedStates {
  readonly #options: RetainedStatesOptions;
  readonly #waiting = new Map<string, Job>();
  readonly #running = new Map<string, Promise<void>>();
  readonly #stopping = new AbortController();
  #waitingEvents = 0;
  #sweep: AbortController | undefined;

  constructor(options: RetainedStatesOptions) {
    this.#options = options;
  }

  hear(change: Change): void {
    if (change.kind === "appended" || !this.#options.publisher.publishes(change.name)) return;
    const { name } = change;
    if (change.kind === "events") {
      const events = change.events.filter((event) => event.type === "alert");
      // An acknowledgement or a pause changes states with no alert event, and a stay's end ends a pause.
      const all = change.events.some((event) => event.type === "action" || endsStay(event));
      this.#add(
        name,
        events.map((event) => this.#alertTopic(event)),
        all,
        events,
      );
      return;
    }
    const former =
      change.kind === "redefined" ? change.previous : "definition" in change && change.definition;
    this.#add(
      name,
      former ? this.#statesOf({ name, epoch: change.epoch, definition: former }).keys() : [],
      true,
    );
  }

  /** Checks a message of this deployment's that the broker holds, and clears it if it is out of date. */
  found(session: string, topic: string): void {
    this.#add(session, [topic], false);
  }

  /** Publishes everything again, as the broker may have lost it, or the store's changes may have gone unheard. */
  refresh(): void {
    if (this.#stopping.signal.aborted) return;
    this.#sweep?.abort();
    this.#sweep = new AbortController();
    const { store, settings, publisher } = this.#options;
    const { signal } = this.#sweep;
    void this.#retry(signal, async () => {
      for await (const page of matching(store, "*")) {
        if (signal.aborted) return;
        for (const { name, definition } of page) {
          if ((settings.homeAssistant || definition.alerts?.length) && publisher.publishes(name))
            this.#add(name, [], true);
        }
      }
    });
  }

  /** Resolves once there is nothing more to publish. */
  async settled(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running.values());
  }

  stop(): void {
    this.#sweep?.abort();
    this.#stopping.abort();
    this.#waiting.clear();
  }

  #add(session: string, topics: Iterable<string>, all: boolean, events: AlertEvent[] = []): void {
    if (this.#stopping.signal.aborted) return;
    if (this.#waiting.size >= MAX_WAITING_SESSIONS && !this.#waiting.has(session)) {
      this.#options.report.warn(
        "states",
        "too many alert states wait for the broker: some wait for the next connection",
      );
      return;
    }
    const job = this.#waiting.get(session) ?? { events: [], topics: new Set(), all };
    this.#waiting.set(session, job);
    job.all ||= all;
    for (const topic of topics) job.topics.add(topic);
    if (this.#waitingEvents < MAX_WAITING_EVENTS) {
      for (const event of events) job.events.push(event);
      this.#waitingEvents += events.length;
    }
    this.#startJobs();
  }

  #startJobs(): void {
    for (const [session, job] of this.#waiting) {
      if (this.#running.size >= SESSIONS_AT_ONCE) return;
      if (this.#running.has(session)) continue;
      this.#waiting.delete(session);
      const done = this.#run(session, job).finally(() => {
        this.#running.delete(session);
        this.#startJobs();
      });
      this.#running.set(session, done);
    }
  }

  async #run(session: string, { events, topics, all }: Job): Promise<void> {
    const { store, publisher } = this.#options;
    const published = new Map<string, string>();
    const publish = (topic: string, { payload, meaning }: State) => {
      published.set(topic, meaning);
      return publisher.retain(topic, payload);
    };
    await Promise.all(events.map((event) => publish(this.#alertTopic(event), this.#alertState(event))));
    this.#waitingEvents -= events.length;
    await this.#retry(this.#stopping.signal, async () => {
      for (;;) {
        const info = await infoOf(store, session);
        const states = info && publisher.publishes(session) ? this.#statesOf(info) : undefined;
        if (all) for (const topic of states?.keys() ?? []) topics.add(topic);
        const stateOf = (topic: string) => states?.get(topic) ?? NOTHING;
        const wrong = [...topics].filter((topic) => published.get(topic) !== stateOf(topic).meaning);
        // Later changes wait in order, and must not be overtaken by the state that they lead to.
        if (this.#waiting.has(session)) return this.#add(session, wrong, all);
        if (wrong.length === 0) return;
        await Promise.all(wrong.map((topic) => publish(topic, stateOf(topic))));
      }
    });
  }

  async #retry(signal: AbortSignal, work: () => Promise<void>): Promise<void> {
    const backoff = new Backoff(FIRST_RETRY_MS, MAX_RETRY_MS);
    while (!signal.aborted) {
      try {
        return await work();
      } catch (error) {
        if (signal.aborted) return;
        this.#options.report.warn("read states", `cannot read alert states: ${(error as Error).message}`);
        if (!(error instanceof Refusal && error.retryable)) return;
        await backoff.wait(signal);
      }
    }
  }

  #statesOf({
    name: session,
    epoch,
    definition,
    active,
    status,
  }: Pick<SessionInfo, "name" | "epoch" | "definition" | "active" | "status">) {
    const { settings, source, now } = this.#options;
    const paused = pauseOf({ status }, now());
    const states = new Map<string, State>();
    for (const { name, severity = "warning" } of definition.alerts ?? []) {
      const raised = active?.find((event) => event.name === name);
      const alert = raised ?? { session, epoch, name, state: "cleared", severity, paused };
      states.set(this.#alertTopic(alert), this.#alertState(alert));
    }
    if (!settings.homeAssistant) return states;
    for (const [topic, payload] of discoveryMessages(settings, source, session, definition)) {
      states.set(topic, { payload, meaning: payload });
    }
    return states;
  }

  #alertTopic({ session, name }: { session: string; name: string }): string {
    return alertTopic(this.#options.settings, session, name);
  }

  #alertState(
    alert: Pick<AlertEvent, "session" | "epoch"> &
      Partial<Pick<AlertEvent, "event" | "acknowledged">> & { state: string; paused?: Pause },
  ): State {
    const message = { ...alert, source: this.#options.source };
    const { state, epoch, event, acknowledged, paused } = alert;
    const meaning = JSON.stringify(state === "raised" ? [epoch, event, acknowledged] : [state, paused]);
    return { payload: encodeOwn("alert", message), meaning };
  }
}
