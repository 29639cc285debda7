import { hostname } from "node:os";
import type { IClientOptions } from "mqtt";
import { StartupError } from "../../protocol/startup-error.js";
import { waitAtMost } from "../../sessions/scheduling/timeout.js";
import type { Certificates } from "../../tls-files.js";
import { Backoff } from "../backoff.js";
import type { LinkHost } from "../host.js";
import { derivedClientId, hashedId, storedClientId } from "./broker/client-id.js";
import { BrokerConnection, type ConnectionEvents } from "./broker/connection.js";
import { brokerOptions } from "./broker/options.js";
import { overlap } from "./filters.js";
import { handOver } from "./incoming/hand-over.js";
import { MqttIntake } from "./incoming/intake.js";
import { Subscriptions, WITHOUT_SHARING } from "./incoming/subscriptions.js";
import { Announcer } from "./outgoing/announcer.js";
import { MqttReport } from "./report.js";
import { MAX_PACKET_BYTES, type MqttSettings } from "./settings.js";

const FIRST_RETRY_MS = 250;
const MAX_RETRY_MS = 5000;
/** A connection that ends sooner does not shorten the wait for the next. */
const SETTLED_MS = 10_000;
/** With the engine's own time to stop, these fit into the five seconds that a shutdown may take. */
const STORE_WITHIN_MS = 750;
const PUBLISH_WITHIN_MS = 1500;
const CLOSE_WITHIN_MS = 300;
/** From the start of the stop. Publishing goes on while sockets close, so slow ones shorten only what follows. */
const PUBLISH_UNTIL_MS = 4000;
/** CONNACK codes, of MQTT 3.1.1 and of 5. */
const BAD_VERSION: unknown[] = [1, 132];
const BAD_CREDENTIALS: unknown[] = [4, 5, 134, 135];
const RETAIN_NOT_SUPPORTED = 154;
/** No code at all, or a socket's: the broker closed the connection without an answer. */
const NO_ANSWER: unknown[] = [undefined, "ECONNRESET", "EPIPE"];
/** Under 3.1.1, room in a packet for the longest topic and a packet id, and then a payload that is too large. */
const PACKET_OVERHEAD_BYTES = 65_540;

type Cause = Awaited<BrokerConnection["closed"]>;

/** Keeps a connection to the user's broker, for readings to come in and estimates to go out. */
export class MqttLink {
  readonly #host: LinkHost;
  #settings: MqttSettings;
  readonly #options: IClientOptions;
  readonly #group: string | undefined;
  readonly #report: MqttReport;
  readonly #intake: MqttIntake;
  /** The URL without its credentials. */
  readonly #broker: string;
  readonly #stopping = new AbortController();
  #announcer: Announcer | undefined;
  /** The client id from before an upgrade, until what waits under it has been taken. */
  #formerId: string | undefined;
  /** Whether 3.1.1 is being tried because the broker said nothing to version 5. */
  #guessesVersion = false;
  /** Whether the will is being tried without retain, because the broker said nothing to one with it. */
  #guessesWill = false;
  #connection: BrokerConnection | undefined;
  #subscriptions: Subscriptions | undefined;
  #hasConnected = false;
  #stoppedAt = Infinity;

  constructor(host: LinkHost, settings: MqttSettings, options: IClientOptions, group: string | undefined) {
    const url = new URL(settings.url);
    this.#broker = `${url.protocol}//${url.host}`;
    this.#host = host;
    this.#settings = settings;
    this.#options = options;
    this.#group = group;
    this.#report = new MqttReport(host, () => ({
      address: this.#broker,
      connected: this.#subscriptions !== undefined,
      topics: this.#topics,
    }));
    this.#intake = new MqttIntake(host, settings, this.#report, group !== undefined);
    host.metrics.gauge("mqtt_connected", "1 while the broker is connected and grants every topic.", () =>
      Number(this.#subscriptions?.complete ?? false),
    );
  }

  get #topics(): string[] {
    return this.#settings.topics.map(({ topic }) => topic);
  }

  /** Call it once the server listens at `url`, so that one which cannot start never takes another's session. */
  start(url: string): void {
    const { deployment } = this.#host.engine.store;
    const { topics, publish } = this.#settings;
    if (this.#options.clientId === undefined) {
      this.#options.clientId = derivedClientId(url, deployment?.id);
      if (deployment?.upgraded && topics.length > 0) this.#formerId = derivedClientId(url);
      if (this.#group && topics.length > 0) this.#warnOfSharing();
    }
    const source = hashedId(deployment?.id ?? this.#options.clientId);
    this.#announcer = publish && new Announcer(this.#host, publish, source, this.#report);
    void this.#run();
  }

  checkReload({ mqtt }: { mqtt?: MqttSettings }): void {
    if (mqtt && this.#group) refuseOverlap(mqtt);
  }

  /** Takes topics and mappings over the open connection. Certificates are for the next. */
  reload({ mqtt = this.#settings }: { mqtt?: MqttSettings }, certificates: Certificates): void {
    const { ca, cert, key } = certificates.get("mqtt.tls") ?? {};
    Object.assign(this.#options, { ca, cert, key });
    this.#settings = mqtt;
    this.#intake.useSettings(mqtt);
    this.#subscriptions?.setTopics(this.#topics);
  }

  /** Stores and acknowledges the messages in hand, and takes no more. Comes before the engine stops. */
  async drain(): Promise<void> {
    this.#stoppedAt = performance.now();
    this.#stopping.abort();
    await waitAtMost(STORE_WITHIN_MS, this.#intake.stop());
    this.#intake.abandon();
  }

  /** Publishes the last estimates and disconnects. Comes after the engine has stopped. */
  async close(): Promise<void> {
    const leftMs = Math.max(0, this.#stoppedAt + PUBLISH_UNTIL_MS - performance.now());
    await this.#announcer?.close(Math.min(PUBLISH_WITHIN_MS, leftMs));
    this.#connection?.end();
    await waitAtMost(CLOSE_WITHIN_MS, this.#connection?.closed);
    this.#connection?.destroy();
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    const backoff = new Backoff(FIRST_RETRY_MS, MAX_RETRY_MS);
    while (!signal.aborted) {
      const startedAt = performance.now();
      const cause = await this.#connect().catch((error: Cause) => error);
      const subscriptions = this.#subscriptions;
      this.#connection = this.#subscriptions = undefined;
      this.#announcer?.publisher.use(undefined);
      if (signal.aborted) return;
      const settled = subscriptions !== undefined && performance.now() - startedAt > SETTLED_MS;
      if (settled) backoff.reset();
      if (!subscriptions && (this.#stepsDown(cause) || this.#unretainsWill(cause))) continue;
      if (subscriptions) this.#lost(cause, settled, subscriptions);
      else this.#refused(cause);
      // A proxy whose broker is away closes connections too, so what was given up gets another chance.
      if (this.#guessesVersion) this.#options.protocolVersion = 5;
      this.#guessesVersion = this.#guessesWill = false;
      await backoff.wait(signal);
      await new Promise<void>((resolve) => this.#intake.whenRoom(resolve));
    }
  }

  #open(changes: IClientOptions, events: ConnectionEvents): BrokerConnection {
    const options = { ...this.#options, will: this.#announcer?.will, ...changes };
    if (options.will && this.#guessesWill) options.will.retain = false;
    const isFive = options.protocolVersion === 5;
    if (!isFive) options.properties = undefined;
    const maxBytes = isFive ? MAX_PACKET_BYTES : this.#settings.maxPayloadBytes + PACKET_OVERHEAD_BYTES;
    this.#connection = new BrokerConnection(options, maxBytes, events);
    return this.#connection;
  }

  /** Takes what waits under the client id from before an upgrade, once in this node's life. */
  async #handOver(formerId: string, topics: string[]): Promise<void> {
    const { deployment } = this.#host.engine.store;
    const step = `mqtt hand-over ${formerId}`;
    if (!(await deployment?.isDone(step))) {
      await handOver({
        formerId,
        topics,
        group: this.#group,
        intake: this.#intake,
        report: this.#report,
        signal: this.#stopping.signal,
        connect: (changes, events) => this.#open(changes, events),
      });
      await deployment?.markDone(step);
    }
    this.#formerId = undefined;
  }

  /** Lasts as long as the connection. */
  async #connect(): Promise<Cause> {
    const { clientId } = this.#options;
    if (this.#formerId) await this.#handOver(this.#formerId, this.#topics);
    this.#stopping.signal.throwIfAborted();
    const connection: BrokerConnection = this.#open(
      {},
      {
        open: ({ sessionPresent }) => {
          const topics = this.#topics;
          this.#report.info(
            `connected to ${this.#broker} as ${clientId}, in a ${sessionPresent ? "resumed" : "new"} session`,
          );
          if (this.#guessesVersion)
            this.#report.info(`${this.#broker} did not answer MQTT 5, so using 3.1.1`);
          if (!sessionPresent) this.#intake.redeliveries.forget();
          if (!sessionPresent && this.#hasConnected && topics.length > 0) {
            this.#report.warn(
              "session",
              "the broker lost the session, and with it any readings sent meanwhile: turn on its persistence",
            );
          }
          this.#hasConnected = true;
          this.#subscriptions = new Subscriptions(connection, topics, this.#group, this.#report);
          this.#announcer?.opened(connection, topics);
        },
        message: (message, next) => {
          this.#subscriptions?.prune(message);
          this.#announcer?.see(message);
          this.#intake.take(message);
          this.#intake.whenRoom(next);
        },
      },
    );
    return connection.closed;
  }

  #warnOfSharing(): void {
    this.#report.warn(
      "sharing",
      `this node shares its topics as ${this.#options.clientId}, an id made from its host name (${hostname()}), address, port and store. ` +
        "The broker may keep a share of the readings for that id, which is lost unless a node returns with it: " +
        "give each node a lasting host name, or its own mqtt.clientId. " +
        "Order holds only within a node: where it matters, give mqtt.topics to one node, with mqtt.shareGroup false",
    );
  }

  #lost(cause: Cause, settled: boolean, subscriptions: Subscriptions): void {
    const rival = `another client may have the id ${this.#options.clientId}: give each its own mqtt.clientId`;
    let hint = settled ? "" : `. If this goes on, ${rival}`;
    if (this.#group && !subscriptions.answered) {
      hint = `. If this goes on, it may have no shared subscriptions: ${WITHOUT_SHARING}`;
    } else if (this.#announcer?.publisher.rejected.hasSuspect) {
      hint = ". If this goes on, it may be refusing what is published";
    }
    this.#report.warn(
      `lost${hint}`,
      `lost ${this.#broker} (${cause?.message ?? "it closed the connection"}); reconnecting${hint}`,
    );
  }

  /** Whether to try again at once with MQTT 3.1.1. */
  #stepsDown(cause: Cause): boolean {
    if (this.#settings.protocolVersion !== undefined || this.#options.protocolVersion !== 5) return false;
    if (BAD_VERSION.includes(cause?.code))
      this.#report.info(`${this.#broker} does not speak MQTT 5, so using 3.1.1`);
    else if (NO_ANSWER.includes(cause?.code)) this.#guessesVersion = true;
    else return false;
    this.#options.protocolVersion = 4;
    return true;
  }

  /** Whether to try again at once with a will that is not retained. Under 3.1.1 a broker refuses one by hanging up. */
  #unretainsWill(cause: Cause): boolean {
    const isSuspect = this.#options.protocolVersion === 4 && this.#announcer?.will?.retain;
    if (this.#guessesWill || !isSuspect || !NO_ANSWER.includes(cause?.code)) return false;
    this.#guessesWill = true;
    return true;
  }

  #refused(cause: Cause): void {
    if (cause?.code === RETAIN_NOT_SUPPORTED) this.#announcer?.publisher.rejected.stopRetaining();
    let remedy = typeof cause?.code === "string" ? "check mqtt.url, and that the broker runs; " : "";
    if (!cause) remedy = "check the URL's scheme and port; ";
    if (BAD_CREDENTIALS.includes(cause?.code)) remedy = "check mqtt.username and mqtt.password; ";
    const why = cause ? cause.message || cause.code : "it closed the connection";
    this.#report.way.warn(
      `connect ${cause?.code}`,
      `cannot connect to ${this.#broker} (${why}): ${remedy}trying again`,
      { scope: null },
    );
  }
}

/** The copies of a message would go to different nodes, which cannot tell that they are copies. */
function refuseOverlap({ topics }: MqttSettings): void {
  for (const [i, { topic }] of topics.entries()) {
    const other = topics.slice(0, i).find((earlier) => overlap(earlier.topic.split("/"), topic.split("/")));
    if (!other) continue;
    throw new StartupError(
      `mqtt.topics[${i}]: ${topic} overlaps ${other.topic}, so nodes that share them would take a message twice: narrow one`,
    );
  }
}

/** Throws StartupError if the settings cannot be used. A broker that is away is no such case. */
export async function createMqttLink(host: LinkHost, settings: MqttSettings): Promise<MqttLink> {
  const group = (host.engine.store.shared && settings.shareGroup) || undefined;
  if (group) refuseOverlap(settings);
  const options = brokerOptions(settings, group !== undefined);
  const { store, dataDir } = host.settings;
  options.clientId = settings.clientId ?? (store === "level" ? await storedClientId(dataDir) : undefined);
  return new MqttLink(host, settings, options, group);
}
