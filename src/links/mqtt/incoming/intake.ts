import { readMessage } from "../../../inputs/payloads/readings.js";
import { Refusal } from "../../../protocol/errors.js";
import type { Reading } from "../../../protocol/reading.js";
import type { Steps } from "../../../protocol/steps.js";
import { type ReadingsOutcome, storeReadings } from "../../../sessions/readings.js";
import { Queue } from "../../../sessions/scheduling/queue.js";
import type { LinkHost } from "../../host.js";
import { isRetryable } from "../../until-stored.js";
import type { Message } from "../broker/connection.js";
import { isOwn } from "../payload.js";
import type { MqttReport, Outcome } from "../report.js";
import type { MqttSettings } from "../settings.js";
import { Redeliveries } from "./redeliveries.js";
import { topicRouter } from "./routing.js";
import { Writer } from "./writer.js";

/** Brokers hold QoS 1 back themselves. These bound QoS 0, which is not acknowledged, while the store is away. */
const MAX_WAITING_MESSAGES = 10_000;
const MAX_WAITING_BYTES = 16 * 2 ** 20;
/** So that one batch does not hold up other clients. */
const SAMPLES_PER_BATCH = 500;

const RETAINED =
  "is a retained one, which is stored only as the first of a session, and never by nodes that share topics";

interface Entry {
  message: Message;
  readings: Reading[];
  receivedAt: number;
  /** What it counts as if none of its readings is stored or refused. */
  outcome: Outcome;
  /** Only while a large message is still being read. */
  parsing?: Promise<unknown>;
}

const bytesOf = ({ topic, payload }: Message) => topic.length + payload.length;

/**
 * Stores messages and then acknowledges them, both in order of arrival. Those that come during a commit
 * share the next. The queue outlives connections, so QoS 0 messages in hand are not lost with one.
 */
export class MqttIntake {
  readonly redeliveries = new Redeliveries();
  readonly #host: LinkHost;
  #settings!: MqttSettings;
  readonly #report: MqttReport;
  readonly #shared: boolean;
  #route!: ReturnType<typeof topicRouter>;
  readonly #abandon = new AbortController();
  readonly #writer: Writer;
  readonly #queue = new Queue<Entry>();
  #bytes = 0;
  #running: Promise<void> | undefined;
  #waiting: (() => void)[] = [];
  #stopped = false;

  constructor(host: LinkHost, settings: MqttSettings, report: MqttReport, shared: boolean) {
    this.#host = host;
    this.#report = report;
    this.#shared = shared;
    this.#writer = new Writer(host, report, this.#abandon.signal);
    this.useSettings(settings);
  }

  useSettings(settings: MqttSettings): void {
    this.#settings = settings;
    this.#route = topicRouter(settings, (topic, reason) => this.#passOver(topic, reason));
  }

  /** Whether all that was taken is stored and acknowledged. */
  get isIdle(): boolean {
    return this.#running === undefined;
  }

  take(message: Message): void {
    if (this.#stopped) return;
    const entry: Entry = {
      message,
      readings: [],
      receivedAt: performance.now(),
      outcome: "ignored",
    };
    const parsing = this.#writer.slicer.run(this.#readOrDrop(entry));
    // It fails only if the server is stopping, and then the message must stay with the broker.
    if (parsing) entry.parsing = parsing.catch(() => this.abandon()).then(() => (entry.parsing = undefined));
    this.#queue.push(entry);
    this.#bytes += bytesOf(message);
    this.#running ??= this.#run();
  }

  /** Calls back once another message may be taken. */
  whenRoom(callback: () => void): void {
    const isFull = this.#queue.size >= MAX_WAITING_MESSAGES || this.#bytes >= MAX_WAITING_BYTES;
    if (isFull && !this.#stopped) this.#waiting.push(callback);
    else callback();
  }

  /** Takes no more, which leaves them with the broker. Resolves once those in hand are stored. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#wake();
    await this.#running;
  }

  /** Stops trying. What is not stored is not acknowledged. */
  abandon(): void {
    this.#abandon.abort();
  }

  #passOver(topic: string, reason: string): void {
    this.#report.way.leaveOut({ kind: "ignored", isFault: false, message: `the message ${reason}`, topic });
  }

  *#readOrDrop(entry: Entry): Steps {
    try {
      yield* this.#read(entry);
    } catch (error) {
      entry.outcome = "invalid";
      this.#report.way.refused(error, { topic: entry.message.topic });
    }
  }

  *#read(entry: Entry): Steps {
    const { topic, payload, retained } = entry.message;
    if (this.redeliveries.isRepeat(entry.message)) {
      entry.outcome = "duplicate";
      return;
    }
    const source = isOwn(payload) ? undefined : this.#route(topic);
    if (!source) return;
    if (retained) entry.outcome = "retained";
    // Each node of a group would be sent the same retained message.
    if (retained && this.#shared) return;

    const { maxPayloadBytes } = this.#settings;
    if (payload.length > maxPayloadBytes) {
      throw new Refusal("limit", `it is larger than mqtt.maxPayloadBytes, which is ${maxPayloadBytes}`);
    }
    const context = { nowMs: this.#host.now(), limits: this.#host.engine.limits };
    const { readings, leftOut } = yield* readMessage(payload, source, context);
    if (readings.length === 0 && leftOut.some(({ isFault }) => isFault)) entry.outcome = "invalid";
    this.#report.way.fields(leftOut, { topic });
    entry.readings = readings;
  }

  async #run(): Promise<void> {
    while (this.#queue.size > 0) {
      // Lets the rest of what the socket has read join this batch.
      await (this.#queue.peek()?.parsing ?? new Promise(setImmediate));
      const batch = this.#nextBatch();
      const outcome = await this.#store(batch);
      if (!outcome) return;
      for (const [session, receipt] of outcome.stored) this.#report.way.took(session, receipt);
      for (const entry of batch) {
        const result = this.#account(entry, outcome);
        if (result === "retained") this.#passOver(entry.message.topic, RETAINED);
        this.#report.message(result);
        if (entry.message.acknowledge()) this.redeliveries.acknowledged(entry.message);
        this.#bytes -= bytesOf(entry.message);
      }
      this.#wake();
    }
    this.#running = undefined;
  }

  #wake(): void {
    for (const callback of this.#waiting.splice(0)) this.whenRoom(callback);
  }

  #nextBatch(): Entry[] {
    const batch: Entry[] = [];
    let room = Math.min(SAMPLES_PER_BATCH, this.#host.engine.limits.maxValuesPerPush);
    for (let entry = this.#queue.peek(); entry && !entry.parsing; entry = this.#queue.peek()) {
      room -= Math.max(1, entry.readings.length);
      if (room < 0 && batch.length > 0) break;
      batch.push(entry);
      this.#queue.shift();
    }
    return batch;
  }

  /** Undefined if the link was stopped while the store was away, in which case nothing is acknowledged. */
  async #store(batch: Entry[]): Promise<ReadingsOutcome | undefined> {
    await this.#dropKnownRetained(batch);
    if (this.#abandon.signal.aborted) return undefined;
    const readings = batch.flatMap((entry) => entry.readings);
    const outcome = await storeReadings(this.#writer, readings, batch[0].receivedAt);
    const gaveUp = [...outcome.failed.values()].some(isRetryable);
    return gaveUp ? undefined : outcome;
  }

  /**
   * When the server subscribes, the broker sends each topic's retained message again. It is stored only if the
   * session has no samples yet.
   */
  async #dropKnownRetained(batch: Entry[]): Promise<void> {
    const earlier = new Set<string>();
    const checks = batch.map(async (entry) => {
      const first = entry.readings.filter(({ session }) => !earlier.has(session) && earlier.add(session));
      if (!entry.message.retained) return;
      const known = await Promise.all(
        first.map(({ session }) => this.#writer.hasSamples(session).catch(() => true)),
      );
      const fresh = new Set(first.filter((_, i) => !known[i]).map(({ session }) => session));
      entry.readings = entry.readings.filter(({ session }) => fresh.has(session));
    });
    await Promise.all(checks);
  }

  /** Notes which of a message's readings were left out, and gives what the message counts as. */
  #account({ readings, outcome, message }: Entry, { stored, unmatched, failed }: ReadingsOutcome): Outcome {
    if (readings.length === 0) return outcome;
    const { way } = this.#report;
    const { topic } = message;
    const isStored = readings.some(({ session }) => stored.has(session));
    for (const { session } of readings) {
      const error = failed.get(session);
      if (error) way.failed(error, { topic, session });
      else if (unmatched.has(session)) way.unmatched(session, { topic }, !isStored);
    }
    if (readings.some(({ session }) => failed.has(session))) return "refused";
    return isStored ? "stored" : "no_rule";
  }
}
