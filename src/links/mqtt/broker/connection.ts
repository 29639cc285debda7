import { Socket } from "node:net";
import {
  connect,
  type IClientOptions,
  type IConnackPacket,
  type IPublishPacket,
  type MqttClient,
} from "mqtt";
import { PacketCutter } from "./packet-cutter.js";

const PUBACK = 0x40;
/** Makes the library go on to the next packet without acknowledging this one. */
const NOT_YET = new Error("acknowledged once stored");

export interface Message {
  topic: string;
  payload: Buffer;
  /** Undefined at QoS 0. */
  packetId: number | undefined;
  /** Whether the broker may have sent it before. */
  dup: boolean;
  /** Whether it comes from the broker's memory, and not from a device just now. */
  retained: boolean;
  /** The ids of the subscriptions that brought it. Only MQTT 5 has them. */
  subscriptions: number[];
  /** False if its connection has ended. */
  acknowledge(): boolean;
}

export interface ConnectionEvents {
  open(connack: IConnackPacket): void;
  /** Nothing more is read, not even the answer to a ping, until `next` is called. */
  message(message: Message, next: () => void): void;
}

/** The library has already piped the stream to its parser, so the cutter goes before the pipe's listener. */
function cutLargePackets(stream: MqttClient["stream"], maxBytes: number): void {
  const cutter = new PacketCutter(maxBytes);
  const listeners = stream.listeners("data");
  stream.removeAllListeners("data");
  stream.on("data", (chunk: Buffer) => {
    const kept = cutter.cut(chunk);
    if (kept.length > 0) for (const listener of listeners) listener.call(stream, kept);
  });
}

/**
 * One network connection to the broker. The library would handle one message at a time, and after a reconnect
 * would send an old acknowledgement down the new connection, where its id may mean another message. So each
 * connection has a client of its own, and acknowledgements are written here.
 *
 * MQTT.js does not promise that an error from `handleMessage` holds back the acknowledgement, nor that it reads its
 * stream by `data` events. So package.json pins it, and connection.test.ts checks both.
 */
export class BrokerConnection {
  readonly client: MqttClient;
  /** Resolves with the cause, if one is known. */
  readonly closed: Promise<(Error & { code?: unknown }) | undefined>;
  #isClosed = false;

  constructor(options: IClientOptions, maxPacketBytes: number, events: ConnectionEvents) {
    const client = connect({ clean: false, ...options, reconnectPeriod: 0, resubscribe: false });
    this.client = client;
    if (client.stream instanceof Socket) client.stream.setNoDelay(true);
    cutLargePackets(client.stream, maxPacketBytes);
    client.handleMessage = (packet, done) => {
      if (!this.#isClosed) events.message(this.#messageOf(packet), () => done(NOT_YET));
    };
    client.on("connect", events.open);

    let cause: Error | undefined;
    client.on("error", (error) => {
      cause ??= error;
      client.stream.destroy();
    });
    client.on("disconnect", ({ reasonCode }) => {
      cause ??= new Error(`the broker ended it with reason code ${reasonCode}`);
    });
    this.closed = new Promise((resolve) => {
      client.once("close", () => {
        this.#isClosed = true;
        client.end(true);
        // The library may report the cause just after the close.
        setImmediate(() => resolve(cause));
      });
    });
  }

  get isOpen(): boolean {
    return this.client.connected && !this.#isClosed && this.client.stream.writable;
  }

  /** Says goodbye, and goes on reading so that no reset makes the broker lose the last acknowledgements. */
  end(): void {
    if (this.isOpen) this.client.end(false);
    else this.destroy();
  }

  destroy(): void {
    this.client.stream.destroy();
  }

  #messageOf({ topic, payload, qos, messageId, dup, retain, properties }: IPublishPacket): Message {
    const packetId = qos === 1 ? messageId : undefined;
    return {
      topic,
      // A copy, as a slice would keep the socket's whole buffer.
      payload: Buffer.from(payload),
      packetId,
      dup,
      retained: retain,
      subscriptions: [properties?.subscriptionIdentifier ?? []].flat(),
      acknowledge: () => packetId !== undefined && this.#acknowledge(packetId),
    };
  }

  #acknowledge(packetId: number): boolean {
    if (!this.isOpen) return false;
    const { stream } = this.client;
    stream.cork();
    stream.write(Buffer.of(PUBACK, 2, packetId >> 8, packetId & 0xff));
    process.nextTick(() => stream.uncork());
    return true;
  }
}
