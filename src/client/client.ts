import type { Definition, DefinitionInput } from "../protocol/definition.js";
import type { PauseAck, Stay, StayList } from "../protocol/devices.js";
import type {
  ActionEvent,
  ActiveAlerts,
  Actor,
  AlertEvent,
  HistoryEvent,
  PausedSession,
  SessionEvent,
} from "../protocol/events.js";
import type { DevicePage, DeviceView } from "../protocol/history.js";
import type { IntakeView } from "../protocol/intake.js";
import type { ReloadReport } from "../protocol/reload.js";
import type { AccessView, Ack, EstimatesPage, Opened, SessionView } from "../protocol/replies.js";
import type { RetunePage, RetuneResult } from "../protocol/retune.js";
import { addressOf } from "./address.js";
import {
  readEvents,
  readSteps,
  type StepOptions,
  type StepTable,
  type TimedEventOptions,
} from "./by-time.js";
import {
  type AlertSubscriptionEvent,
  ClientConnection,
  type ConnectionState,
  type SubscriptionEvent,
} from "./connection.js";
import type { AlertsMode } from "./cursors.js";
import { errorFrom, type Fault, notify, type SteadylineError } from "./errors.js";
import { type AlertsOption, Feeds } from "./feed.js";
import { type EstimatesOptions, type HistoryOptions, Http, type ListOptions } from "./http.js";
import { type ClientOptions, MAX_TIMER_MS, settingsOf } from "./options.js";
import { Outbox } from "./outbox.js";
import type { PushOptions, Samples } from "./samples.js";
import {
  type IterableSubscription,
  type IterateOptions,
  iterate,
  type ListenOptions,
  listen,
  type Subscription,
} from "./subscription.js";

/** What a subscription gets, by its `alerts` and `actions` options. */
type EventOf<Mode, Actions> =
  | (Mode extends "only" ? never : SubscriptionEvent)
  | (Mode extends false ? never : AlertSubscriptionEvent | (Actions extends true ? ActionEvent : never));
type Listener<Mode, Actions> = (event: EventOf<Mode, Actions>) => void;

/** Who acts. `by` may be left out if the token has a name. */
export type ActorOptions = Pick<Actor, "by" | "note">;

export interface RetuneOptions extends ActorOptions {
  /** The definition from before comes back when the device's stay ends. */
  until?: "stay";
}

const CLOSED: Fault = { code: "closed", message: "the client was closed", retryable: false };

/** Connects at once and stays connected until `close`. Every method may be called while it is offline. */
export function createClient(url: string | URL, options: ClientOptions = {}): Client {
  return new Client(url, options);
}

export class Client {
  readonly #connection: ClientConnection;
  readonly #outbox: Outbox;
  readonly #feeds: Feeds;
  readonly #http: Http;
  readonly #onError: (error: SteadylineError) => void;
  readonly #stateListeners = new Set<(state: ConnectionState) => void>();

  constructor(url: string | URL, options: ClientOptions) {
    const { onError = logError, onRetry = () => {} } = options;
    const address = addressOf(url);
    const settings = settingsOf(options);
    this.#onError = (error) => notify(onError, error);
    this.#connection = new ClientConnection(address.socket, settings, {
      state: (state) => this.#changed(state),
      event: (event) => this.#feeds.deliver(event),
      error: this.#onError,
    });
    const context = {
      connection: this.#connection,
      settings,
      // Deferred, so that a listener which calls the client finds it between steps.
      onRetry: (error: SteadylineError) => queueMicrotask(() => onRetry(error)),
    };
    this.#outbox = new Outbox(context, this.#onError);
    this.#feeds = new Feeds(context);
    this.#http = new Http(address.http, settings);
  }

  get state(): ConnectionState {
    return this.#connection.state;
  }

  /** Calls the listener at each change of `state`. Returns a function that removes it. */
  onState(listener: (state: ConnectionState) => void): () => void {
    this.#stateListeners.add(listener);
    return () => void this.#stateListeners.delete(listener);
  }

  /** Resolves when the client is connected, and rejects if it closes first. */
  async connected(): Promise<void> {
    while (this.state.status !== "connected") {
      if (this.state.status === "closed") throw this.state.error ?? errorFrom(CLOSED);
      let remove = () => {};
      await new Promise((resolve) => {
        remove = this.onState(resolve);
      });
      remove();
    }
  }

  /** Creates the session unless it exists with this definition. Takes effect before any later push to it. */
  open(session: string, definition: DefinitionInput): Promise<Opened> {
    return this.#outbox.open(session, definition);
  }

  /** Resolves once the samples are stored, which happens once and in the order of the calls. */
  push(session: string, values: Samples, options: PushOptions = {}): Promise<Ack> {
    return this.#outbox.push(session, values, options);
  }

  /** How many samples await their ack. */
  get buffered(): number {
    return this.#outbox.buffered;
  }

  /** Resolves when the buffer is less than half full. */
  room(): Promise<void> {
    return this.#outbox.room();
  }

  /** Waits for every earlier open and push. Rejects with the first failure since the last flush that nobody awaited. */
  flush(): Promise<void> {
    return this.#outbox.flush();
  }

  /** Each estimate or event of the matching sessions once and in order, with word of any gap or deletion. */
  subscribe<Mode extends AlertsMode = false, Actions extends boolean = false>(
    pattern: string,
    options?: IterateOptions & AlertsOption<Mode, Actions>,
  ): IterableSubscription<EventOf<Mode, Actions>>;
  subscribe<Mode extends AlertsMode = false, Actions extends boolean = false>(
    pattern: string,
    listener: Listener<Mode, Actions>,
    options?: ListenOptions & AlertsOption<Mode, Actions>,
  ): Subscription;
  subscribe(
    pattern: string,
    second: Listener<true, true> | IterateOptions = {},
    options: ListenOptions = {},
  ) {
    const subscription =
      typeof second === "function"
        ? listen(this.#feeds, pattern, second, options, this.#onError)
        : iterate(this.#feeds, pattern, second);
    if (this.state.status === "closed") this.#endFeeds(this.state.error ?? CLOSED);
    return subscription;
  }

  /** Stored estimates, however many requests that takes. They are one unbroken run, unless they come with `seqs`. */
  history(session: string, options: EstimatesOptions = {}): Promise<EstimatesPage> {
    return this.#http.history(session, options);
  }

  historyCsv(session: string, options: EstimatesOptions = {}): Promise<Blob> {
    return this.#http.csv({ session, path: "/estimates", query: options });
  }

  /** The matching sessions in steps of time, by default for the last 24 hours. */
  steps(match: string, options: StepOptions = {}): Promise<StepTable> {
    return readSteps(this.#http, match, options);
  }

  /** A row for each step, and a column of mean levels for each session. */
  stepsCsv(match: string, options: StepOptions = {}): Promise<Blob> {
    return this.#http.csv({ path: "/history", query: { match, ...options } });
  }

  /** The events of all matching sessions, in order of time. */
  eventsByTime(match: string, options: TimedEventOptions = {}): Promise<HistoryEvent[]> {
    return readEvents(this.#http, match, options);
  }

  eventsCsv(match: string, options: TimedEventOptions = {}): Promise<Blob> {
    return this.#http.csv({ path: "/events", query: { match, ...options } });
  }

  /** Each device with its sessions' names. `match` may be of a device or of a session. */
  devices(options: ListOptions = {}): Promise<DeviceView[]> {
    return this.#http.pages("/devices", options, (page: DevicePage) => page.devices);
  }

  /** In order of name. */
  list(options: ListOptions = {}): Promise<SessionView[]> {
    return this.#http.list(options);
  }

  /** The `raised` event of each alert that is active, in order of session. */
  activeAlerts(options: Omit<ListOptions, "after"> = {}): Promise<AlertEvent[]> {
    return this.#http.activeAlerts(options);
  }

  /** A session's stored alert and reset events, and with `actions` those too, the oldest first. `after` is an event's number. */
  events(session: string, options?: HistoryOptions & { actions?: false }): Promise<SessionEvent[]>;
  events(session: string, options: HistoryOptions & { actions: boolean }): Promise<HistoryEvent[]>;
  events(session: string, { actions, ...options }: HistoryOptions & { actions?: boolean } = {}) {
    return actions ? this.#http.events(session, options) : this.#http.eventsButActions(session, options);
  }

  /** Marks an active alert as seen, and gives it. It stays active. */
  acknowledge(session: string, alert: string, actor: ActorOptions = {}): Promise<AlertEvent> {
    const path = `/alerts/${encodeURIComponent(alert)}/acknowledge`;
    return this.#http.json({ method: "POST", session, path, body: actor });
  }

  /** Clears the matching sessions' alerts, and raises none for that long. 0 ends a pause. */
  pause(match: string, forMs: number, actor: ActorOptions = {}): Promise<PauseAck> {
    return this.#http.json({ method: "POST", path: "/pause", body: { match, forMs, ...actor } });
  }

  /** The sessions whose alerts are paused now. */
  async paused({ match }: Pick<ListOptions, "match"> = {}): Promise<PausedSession[]> {
    return (
      (await this.#http.json<ActiveAlerts>({ path: "/alerts", query: { match, limit: 1 } })).paused ?? []
    );
  }

  async stays(device: string): Promise<Stay[]> {
    return (await this.#http.json<StayList>({ path: `/devices/${encodeURIComponent(device)}/stays` })).stays;
  }

  /** Ends the device's present stay and resets its sessions. Gives its stays. It does not wait for buffered pushes. */
  async discharge(device: string, actor: ActorOptions = {}): Promise<Stay[]> {
    const path = `/devices/${encodeURIComponent(device)}/discharge`;
    return (await this.#http.json<StayList>({ method: "POST", path, body: actor })).stays;
  }

  inspect(session: string): Promise<SessionView> {
    return this.#http.json({ session });
  }

  /** The definition that the server's rules give this name. Rejects with `not_found` if none matches. */
  ruleFor(session: string): Promise<Definition> {
    return this.#http.json({ session, path: "/rule" });
  }

  /** Replaces the definition, and keeps the history and any `alerts` left out. It does not wait for buffered pushes. */
  async retune(
    session: string,
    definition: DefinitionInput,
    options: RetuneOptions = {},
  ): Promise<SessionView> {
    const call = { method: "PUT", session, query: { replace: true, ...options }, body: definition };
    const view = await this.#http.json<SessionView>(call);
    this.#outbox.redefine(session, view.afterStay ?? view.definition);
    return view;
  }

  /** Retunes the matching sessions to the server's present rules, a page at a time, and yields what became of each. */
  async *applyRules(match: string, { dryRun }: { dryRun?: boolean } = {}): AsyncGenerator<RetuneResult> {
    let after: string | undefined;
    do {
      const page = await this.#http.json<RetunePage>({
        method: "POST",
        path: "/retune",
        body: { match, dryRun, after },
      });
      for (const { session, outcome, to } of dryRun ? [] : page.sessions) {
        if (outcome === "changed") this.#outbox.redefine(session, to);
      }
      yield* page.sessions;
      after = page.next;
    } while (after !== undefined);
  }

  /** Has the node that answers read its config file again. A faulty file is refused as `invalid`, and changes nothing. */
  reload(): Promise<ReloadReport> {
    return this.#http.json({ method: "POST", path: "/reload" });
  }

  /** Restarts the filter and clears the alerts, and keeps the history. It does not wait for buffered pushes. */
  reset(session: string): Promise<SessionView> {
    return this.#http.json({ method: "POST", session, path: "/reset" });
  }

  /** Deletes the session and its history. It does not wait for buffered pushes. */
  async delete(session: string): Promise<void> {
    await this.#http.json({ method: "DELETE", session });
    this.#outbox.redefine(session);
  }

  /** What the token may do, and the server's clock. */
  access(): Promise<AccessView> {
    return this.#http.json({ path: "/access" });
  }

  /** What each way in has taken and left out on the node that answers, and why. `about` picks the causes that mention it. */
  intake({ about }: { about?: string } = {}): Promise<IntakeView> {
    return this.#http.json({ path: "/intake", query: { about } });
  }

  /** Ends the subscriptions, gives buffered pushes up to `timeoutMs` to be stored, and fails the rest. */
  async close({ timeoutMs = 5000 }: { timeoutMs?: number } = {}): Promise<void> {
    this.#outbox.refuseMore(CLOSED);
    this.#endFeeds();
    let timer: ReturnType<typeof setTimeout> | undefined;
    const deadline = new Promise((resolve) => {
      timer = setTimeout(resolve, Math.min(timeoutMs, MAX_TIMER_MS));
    });
    await Promise.race([this.#outbox.settled(), deadline]);
    clearTimeout(timer);
    await this.#connection.close();
    await this.#outbox.settled();
  }

  #changed(state: ConnectionState): void {
    if (state.status === "connected") {
      // Subscriptions first, so that they see what was pushed after them while offline.
      for (const feed of this.#feeds.all()) feed.sync();
      this.#outbox.resend();
    } else if (state.status === "reconnecting") {
      for (const feed of this.#feeds.all()) feed.stop();
    } else {
      const heard = this.#stateListeners.size + this.#feeds.all().length + this.buffered > 0;
      this.#outbox.stop(state.error ?? CLOSED);
      this.#endFeeds(state.error);
      if (state.error && !heard) this.#onError(state.error);
    }
    for (const listener of [...this.#stateListeners]) notify(listener, state);
  }

  #endFeeds(fault?: Fault): void {
    for (const feed of this.#feeds.all()) {
      this.#feeds.remove(feed, fault && errorFrom(fault, { session: feed.pattern }));
    }
  }
}

function logError({ session, code, message }: SteadylineError): void {
  console.error(`steadyline: ${session === undefined ? "" : `${session}: `}${message} (${code})`);
}
