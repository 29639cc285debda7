import type { ActionEvent, SessionEvent } from "../protocol/events.js";
import type { Deleted, Estimates, EventGap, Gap, Reply, ServerMessage } from "../protocol/replies.js";
import { errorFrom, SteadylineError } from "./errors.js";
import { MAX_TIMER_MS, retryDelayMs, type Settings } from "./options.js";
import { abandon, closePolitely, loadSocketClass, type Socket } from "./socket.js";
import { inClientTerms, tokenFault } from "./token.js";

export interface ConnectionState {
  /** `connecting` lasts until the first success or failure. `closed` is final. */
  status: "connecting" | "connected" | "reconnecting" | "closed";
  /** Why it is reconnecting, or why it closed by itself. */
  error?: SteadylineError;
}

export type SubscriptionEvent = Estimates | Gap | Deleted;
/** What a subscription with `alerts: "only"` gets. With `alerts: true` it gets these and the estimates. */
export type AlertSubscriptionEvent = SessionEvent | EventGap | Deleted;
export type AnyEvent = SubscriptionEvent | AlertSubscriptionEvent | ActionEvent;

const EVENT_TYPES = new Set(["estimates", "gap", "deleted", "alert", "reset", "action", "event_gap"]);
const isEvent = (message: ServerMessage): message is AnyEvent => EVENT_TYPES.has(message.type);

/** Each request gets exactly one, in the order sent. After `lost` it may or may not have taken effect. */
export type Answer = Reply | { type: "lost" } | { type: "too-large"; bytes: number };

interface Listeners {
  state(state: ConnectionState): void;
  event(event: AnyEvent): void;
  /** An error that answers no request. */
  error(error: SteadylineError): void;
}

interface Request {
  bytes: number;
  isPush: boolean;
  answer(answer: Answer): void;
}

const TOO_LARGE = 1009;
/** A connection that ends sooner counts as one more failure, so a server that accepts and drops is spared. */
const STABLE_MS = 2000;

/** An object's JSON without its braces, to be joined with other fields into a frame. */
export const fieldsOf = (message: object): string => JSON.stringify(message).slice(1, -1);

/** One authenticated socket at a time, replaced whenever it fails. */
export class ClientConnection {
  readonly #url: string;
  readonly #settings: Settings;
  readonly #listeners: Listeners;
  state: ConnectionState = { status: "connecting" };
  readonly #requests = new Map<number, Request>();
  #socket: Socket | undefined;
  #lastId = 0;
  /** The next attempt, the deadline of this one, or the next heartbeat. */
  #timer: ReturnType<typeof setTimeout> | undefined;
  #heard = false;
  /** Stretches the heartbeat. A ping waits behind the pushes before it, so a slow upload looks like silence. */
  #patience = 1;
  #connectedAtMs = 0;
  #failures = 0;
  #failedAttempts = 0;

  constructor(url: string, settings: Settings, listeners: Listeners) {
    this.#url = url;
    this.#settings = settings;
    this.#listeners = listeners;
    void this.#connect();
  }

  get connected(): boolean {
    return this.state.status === "connected" && this.#socket !== undefined;
  }

  /** The answer comes by callback, since a promise would let later frames overtake it. */
  request(fields: string, answer: Request["answer"], isPush = false): void {
    const frame = `{"id":${++this.#lastId},${fields}}`;
    this.#requests.set(this.#lastId, { bytes: frame.length, isPush, answer });
    this.#socket?.send(frame);
  }

  async close(): Promise<void> {
    if (this.state.status === "closed") return;
    const socket = this.#socket;
    this.#release();
    this.#enter({ status: "closed" });
    if (socket) await closePolitely(socket);
  }

  async #connect(): Promise<void> {
    try {
      const SocketClass = await loadSocketClass();
      const fault = tokenFault(this.#settings.token);
      if (fault) this.#fail(errorFrom(fault));
      if (this.state.status !== "closed") this.#attach(new SocketClass(this.#url));
    } catch (cause) {
      // Such as a page on https that asks for ws://. No later attempt would do better.
      this.#fail(new SteadylineError("invalid", `cannot connect to ${this.#url}: ${cause}`, { cause }));
    }
  }

  #attach(socket: Socket): void {
    const { token, timeoutMs } = this.#settings;
    let cause: string | undefined;
    this.#socket = socket;
    this.#after(timeoutMs, () => this.#lose(`no answer in ${timeoutMs} ms`));
    socket.onerror = ({ message }) => {
      cause = message;
    };
    socket.onopen = () => {
      const greeting = token === undefined ? { type: "ping" } : { type: "auth", token };
      this.request(fieldsOf(greeting), (answer) => this.#greeted(answer));
    };
    socket.onmessage = ({ data }) => this.#receive(data);
    // No close is final. A wrong token is told by an error reply, so a bare 4001 means only that it came late.
    socket.onclose = ({ code, reason }) => {
      this.#lose(cause || `closed with code ${code}${reason && ` (${reason})`}`, code === TOO_LARGE);
    };
  }

  #greeted(answer: Answer): void {
    if (answer.type === "error") this.#fail(errorFrom(inClientTerms(answer, this.#settings.token)));
    if (answer.type !== "pong" && answer.type !== "authenticated") return;
    this.#failedAttempts = 0;
    this.#connectedAtMs = performance.now();
    this.#beat(false);
    this.#enter({ status: "connected" });
  }

  /** Counts beats, not time: a process that wakes from sleep still gives its ping a full period. */
  #beat(pinged: boolean): void {
    const periodMs = Math.min(this.#settings.heartbeatMs * this.#patience, MAX_TIMER_MS);
    this.#heard = false;
    this.#after(periodMs, () => {
      const silent = !this.#heard;
      if (silent && pinged) {
        if ([...this.#requests.values()].some(({ isPush }) => isPush)) this.#patience *= 2;
        return this.#lose(`no answer to a ping in ${periodMs} ms`);
      }
      if (silent) this.request('"type":"ping"', () => {});
      return this.#beat(silent);
    });
  }

  #receive(data: unknown): void {
    this.#heard = true;
    const message = parseFrame(data);
    if (!message) {
      this.#lose("it sent a frame that is not of Steadyline's protocol");
    } else if (isEvent(message)) {
      this.#listeners.event(message);
    } else if (typeof message.id === "number") {
      const request = this.#requests.get(message.id);
      this.#requests.delete(message.id);
      if (message.type === "ack" && this.#patience > 1) {
        this.#patience = 1;
        this.#beat(false);
      }
      request?.answer(message);
    } else if (message.type === "error" && message.code !== "unauthorized") {
      this.#listeners.error(errorFrom(message, { session: message.session }));
    }
  }

  #lose(cause: string, tooLarge = false): void {
    const what = this.connected ? "lost the connection to" : "cannot reach";
    if (!this.connected) this.#failedAttempts++;
    else if (performance.now() - this.#connectedAtMs >= STABLE_MS) this.#failures = 0;
    const retryable = this.#failedAttempts < this.#settings.maxConnectAttempts;
    this.#fail(new SteadylineError("unreachable", `${what} ${this.#url}: ${cause}`, { retryable }), tooLarge);
  }

  #fail(error: SteadylineError, tooLarge = false): void {
    if (this.state.status === "closed") return;
    if (this.#socket) abandon(this.#socket);
    this.#release(tooLarge);
    if (error.retryable) this.#after(retryDelayMs(this.#settings, this.#failures++), () => this.#connect());
    this.#enter({ status: error.retryable ? "reconnecting" : "closed", error });
  }

  /** The server does not say which frame was too large, but if any was, the largest was. */
  #release(tooLarge = false): void {
    clearTimeout(this.#timer);
    this.#socket = undefined;
    const requests = [...this.#requests.values()];
    this.#requests.clear();
    const largest = requests.reduce((most, { bytes }) => Math.max(most, bytes), 0);
    for (const { bytes, answer } of requests) {
      answer(tooLarge && bytes === largest ? { type: "too-large", bytes } : { type: "lost" });
    }
  }

  #after(delayMs: number, action: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, delayMs);
  }

  #enter(state: ConnectionState): void {
    if (this.state.status === "closed") return;
    this.state = state;
    this.#listeners.state(state);
  }
}

function parseFrame(data: unknown): ServerMessage | undefined {
  try {
    const message = JSON.parse(String(data));
    return typeof message?.type === "string" ? message : undefined;
  } catch {
    return undefined;
  }
}
