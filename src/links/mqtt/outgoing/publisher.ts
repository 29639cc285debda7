import { sampleAt } from "../../../protocol/columns.js";
import { endsStay } from "../../../protocol/events.js";
import { LATE } from "../../../protocol/flags.js";
import { type Matcher, matcher } from "../../../protocol/name-parts.js";
import { Queue } from "../../../sessions/scheduling/queue.js";
import type { Change } from "../../../store/store.js";
import type { BrokerConnection } from "../broker/connection.js";
import { type Estimate, encodeOwn } from "../payload.js";
import type { MqttReport } from "../report.js";
import type { PublishSettings } from "../settings.js";
import { RejectedPublishes, type Sent } from "./rejected-publishes.js";
import { estimateTopic } from "./topics.js";

const MAX_IN_FLIGHT = 100;
/** At a stop, a broker that answers nothing for this long is not waited for. */
const STALLED_MS = 500;

interface Outgoing extends Sent {
  payload: string;
  /** Called when the broker has it, or else with the reason why it never will. */
  done(refusal?: string): void;
}

/** A session that was deleted or whose stay has ended. Its retained estimate is cleared, after those that wait before it. */
interface Removal {
  removed: string;
}

/** Sends this node's estimates to the broker, in order, from a bounded queue, and retained states ahead of them. */
export class Publisher {
  readonly rejected: RejectedPublishes;
  readonly #settings: PublishSettings;
  readonly #report: MqttReport;
  readonly #matchers: Matcher[];
  readonly #queue = new Queue<Estimate | Removal>();
  /** Bounded by their senders, which wait for them. */
  readonly #states = new Queue<Outgoing>();
  /** Sent on a connection that ended before the broker confirmed them. They go first. */
  #unconfirmed: Outgoing[] = [];
  #inFlight = new Set<Outgoing>();
  /** The first message of QoS 0 on this connection, which a broker never confirms. */
  #firstUnconfirmable: Outgoing | undefined;
  #connection: BrokerConnection | undefined;
  #scheduled = false;
  #pause: NodeJS.Timeout | undefined;
  #onProgress: (() => void) | undefined;

  constructor(settings: PublishSettings, report: MqttReport) {
    this.rejected = new RejectedPublishes(report);
    this.#settings = settings;
    this.#report = report;
    this.#matchers = settings.sessions.map(matcher);
  }

  get isConnected(): boolean {
    return this.#connection?.isOpen ?? false;
  }

  publishes(session: string): boolean {
    return this.#matchers.some((matches) => matches(session));
  }

  hear(change: Change): void {
    if (!this.publishes(change.name)) return;
    const { homeAssistant, retain } = this.#settings;
    const isOutdated =
      change.kind === "events"
        ? (homeAssistant || retain) && change.events.some(endsStay)
        : homeAssistant && change.kind === "deleted";
    if (isOutdated) this.#enqueue({ removed: change.name });
    if (change.kind !== "appended") return;
    const { name: session, epoch, record } = change;
    for (let i = 0; i < record.value.length; i++)
      if (!((record.flag?.[i] ?? 0) & LATE))
        this.#enqueue({ session, epoch, seq: record.seq + i, ...sampleAt(record, i) });
  }

  /** Publishes a retained message. Resolves once the broker has it or has refused it, however long that takes. */
  retain(topic: string, payload: string): Promise<void> {
    return new Promise((resolve) => {
      const done = (refusal?: string) => {
        if (refusal) this.#report.warn("state", `a retained message is not published: ${refusal}`, topic);
        resolve();
      };
      this.#states.push({ topic, payload, qos: this.#settings.qos, retain: true, done });
      this.#schedule();
    });
  }

  /** Undefined while the broker is away. */
  use(connection: BrokerConnection | undefined): void {
    const [oldest = this.#firstUnconfirmable] = this.#inFlight;
    if (this.#connection && !connection) this.rejected.ended(oldest);
    this.#connection = connection;
    this.#unconfirmed = [...this.#inFlight, ...this.#unconfirmed];
    this.#inFlight = new Set();
    this.#firstUnconfirmable = undefined;
    this.#schedule();
  }

  /** Goes on sending while the broker answers, for at most `withinMs`, and then drops the rest. */
  async close(withinMs: number): Promise<void> {
    const cause = await this.#flush(withinMs);
    this.#connection = undefined;
    this.use(undefined);
    clearTimeout(this.#pause);
    const left =
      this.#unconfirmed.filter(({ done }) => done === this.#countEstimate).length + this.#queue.size;
    if (left === 0) return;
    this.#report.estimate("dropped", left);
    this.#report.warn("stop", `stopping with ${left} of the estimates unpublished or unconfirmed: ${cause}`);
  }

  /** Resolves with the reason why any that are left were not sent. */
  #flush(withinMs: number): Promise<string> {
    return new Promise((resolve) => {
      const finish = (cause: string) => {
        clearTimeout(late);
        clearTimeout(stalled);
        this.#onProgress = undefined;
        resolve(cause);
      };
      const late = setTimeout(finish, withinMs, "the time allowed for a stop ran out");
      const stalled = setTimeout(finish, STALLED_MS, "the broker does not answer");
      this.#onProgress = () => {
        if (this.#inFlight.size === 0) finish("the broker is away");
        else stalled.refresh();
      };
      this.#schedule();
    });
  }

  /** In a later turn, so that subscribers and acknowledgements come first. */
  #schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      if (this.#connection?.isOpen) this.#send(this.#connection);
      this.#onProgress?.();
    });
  }

  #enqueue(item: Estimate | Removal): void {
    const { maxQueued } = this.#settings;
    this.#queue.push(item);
    this.#schedule();
    if (this.#queue.size <= maxQueued) return;
    this.#queue.shift();
    this.#drop("overflow", `more than mqtt.publish.maxQueued (${maxQueued}) wait for the broker`);
  }

  #next(): Outgoing | undefined {
    const urgent = this.#unconfirmed.shift() ?? this.#states.shift();
    const item = urgent ? undefined : this.#queue.shift();
    if (!item) return urgent;
    const settings = this.#settings;
    const { qos, retain } = settings;
    if ("removed" in item)
      return { topic: estimateTopic(settings, item.removed), payload: "", qos, retain, done() {} };
    const [topic, payload] = [estimateTopic(settings, item.session), encodeOwn("estimate", item)];
    return { topic, payload, qos, retain, done: this.#countEstimate };
  }

  #send({ client }: BrokerConnection): void {
    const { rejected } = this;
    const pauseMs = rejected.pausedUntil - performance.now();
    if (pauseMs > 0) {
      clearTimeout(this.#pause);
      this.#pause = setTimeout(() => this.#schedule(), pauseMs).unref();
      return;
    }
    const inFlight = this.#inFlight;
    const { receiveMaximum = Infinity, retainAvailable } = client.serverProperties ?? {};
    for (let room = Math.min(MAX_IN_FLIGHT, receiveMaximum) - inFlight.size; room > 0; room--) {
      const [oldest] = inFlight;
      const message = oldest && rejected.isSuspect(oldest) ? undefined : this.#next();
      if (!message) return;
      if (rejected.isRefused(message.topic)) {
        message.done("the broker disconnects at a publish to their topic");
        this.#schedule();
        continue;
      }
      if (message.retain && retainAvailable === false) rejected.stopRetaining();
      message.sentAt = performance.now();
      inFlight.add(message);
      const { topic, payload, qos, retain } = message;
      if (qos === 0) this.#firstUnconfirmable ??= message;
      client.publish(topic, payload, { qos, retain: retain && rejected.mayRetain }, (error) => {
        if (inFlight !== this.#inFlight || (error && !this.#connection?.isOpen)) return;
        inFlight.delete(message);
        message.done(error ? `the broker refuses them (${error.message})` : undefined);
        this.#schedule();
      });
    }
  }

  readonly #countEstimate = (refusal?: string): void => {
    if (refusal) this.#drop("publish", refusal);
    else this.#report.estimate("published");
  };

  #drop(kind: string, cause: string): void {
    this.#report.estimate("dropped");
    this.#report.warn(kind, `some estimates are not published: ${cause}`);
  }
}
