import type { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { ackCodes, ackFrame } from "../../inputs/hl7/ack.js";
import { type Frame, Framer } from "../../inputs/hl7/framer.js";
import { type Message, parseFrame } from "../../inputs/hl7/message.js";
import { Hl7Sender } from "../../inputs/hl7/sender.js";
import { waitAtMost } from "../../sessions/scheduling/timeout.js";
import type { LinkHost } from "../host.js";
import type { Way } from "../intake/way.js";
import type { Hl7Intake, Result } from "./intake.js";
import type { Hl7Report } from "./report.js";
import type { Hl7Entry } from "./settings.js";

/** Backpressure: reading stops while this many messages, or `limits.maxPendingBytes`, wait for the store. */
const MAX_PENDING_MESSAGES = 128;
/** Beyond the system's own buffers. A sender that leaves this much unread is taken to read no ACKs. */
const MAX_UNREAD_ACK_BYTES = 256 * 1024;
/** After this long at work, a connection lets the others have a turn. */
const SLICE_MS = 3;
/** Monitors hold a socket open through long silences, and firewalls drop one that carries nothing. */
const KEEP_ALIVE_MS = 30_000;
const CLOSE_WITHIN_MS = 1000;
const HTTP_REQUEST = /^(GET|POST|PUT|HEAD|OPTIONS) /;

export interface Shared {
  host: LinkHost;
  intake: Hl7Intake;
  report: Hl7Report;
  /** Of the port or gateway. It is never given a row's value, or anything from a PID segment. */
  way: Way;
  patientKey: string | undefined;
}

/** One MLLP connection, whichever end opened it. Messages are stored side by side, and answered in order. */
export class MllpConnection {
  readonly #shared: Shared;
  readonly #socket: Socket;
  #entry: Hl7Entry;
  readonly #sender: Hl7Sender;
  readonly #givenUp = new AbortController();
  /** Oldest first. Each resolves when its message has been answered. */
  readonly #pending: Promise<void>[] = [];
  #pendingBytes = 0;
  #isTaking = true;
  #isAnswering = true;
  /** Resolves when the socket is closed and no message of it is left in hand. */
  readonly ended: Promise<void>;

  constructor(shared: Shared, socket: Socket, entry: Hl7Entry, peer: string) {
    this.#shared = shared;
    this.#socket = socket;
    this.#entry = entry;
    this.#sender = new Hl7Sender(entry, peer, shared.patientKey);
    socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
    // A reset ends the reading, and there is nobody left to tell.
    socket.on("error", () => {});
    this.ended = this.#read().then(() => this.finish());
  }

  get peer(): string {
    return this.#sender.peer;
  }

  /** Reads and answers messages by these settings from now on. */
  useEntry(entry: Hl7Entry): void {
    this.#entry = entry;
    this.#sender.useOptions(entry);
  }

  /** Takes no more messages, answers those in hand, and closes. */
  async finish(): Promise<void> {
    this.#isTaking = false;
    await this.#pending.at(-1);
    await waitAtMost(CLOSE_WITHIN_MS, new Promise((resolve) => this.#socket.end(() => resolve(undefined))));
    this.#socket.destroy();
  }

  /** Closes at once. What has no ACK yet is for the sender to resend. */
  abandon(): void {
    this.#givenUp.abort();
    this.#socket.destroy();
  }

  async #read(): Promise<void> {
    const { host, report, way } = this.#shared;
    const { peer } = this.#sender;
    const framer = new Framer(host.engine.limits.maxFrameBytes);
    let isFirst = true;
    try {
      for await (const chunk of this.#socket.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
        // Any web page can make a browser post a frame to a port, also on loopback.
        if (isFirst && HTTP_REQUEST.test(chunk.toString("latin1", 0, 8))) {
          return report.refusedConnection(way, "http", peer, "it speaks HTTP, but this port is for MLLP");
        }
        isFirst = false;
        await this.#takeAll(framer.push(chunk));
        if (!this.#isTaking) return;
        if (framer.strayBytes === 0) continue;
        framer.strayBytes = 0;
        way.warn("stray", "dropped text outside any frame: a message must start with the byte 0x0B", {
          peer,
        });
      }
    } catch (error) {
      if (!this.#socket.destroyed) way.warn("failed", "a connection failed", { peer }, error);
    }
    const unfinished = framer.end();
    if (unfinished) await this.#takeAll([unfinished]);
  }

  async #takeAll(frames: Iterable<Frame>): Promise<void> {
    const { limits } = this.#shared.host.engine;
    let until = performance.now() + SLICE_MS;
    for (const frame of frames) {
      const messages = parseFrame(frame, limits, this.#entry.charset);
      for (const message of messages) {
        while (this.#pending.length >= MAX_PENDING_MESSAGES || this.#pendingBytes >= limits.maxPendingBytes) {
          await this.#pending[0];
        }
        if (!this.#isTaking) return;
        // The sender of a frame that never ended waits for no answer, and would take one for the next frame's.
        this.#take(message, Math.ceil(frame.bytes.length / messages.length), frame.fault !== "unfinished");
        if (performance.now() < until) continue;
        await nextTurn();
        until = performance.now() + SLICE_MS;
      }
    }
  }

  #take(message: Message, bytes: number, isAnswered: boolean): void {
    const expectsAck = ackCodes(message, this.#entry.ack, "accepted").length > 0;
    const result = this.#shared.intake.take({
      message,
      sender: this.#sender,
      way: this.#shared.way,
      expectsAck,
      connection: this.#givenUp,
    });
    const answer = async (before: Promise<void> | undefined) => {
      await before;
      const settled = await result;
      if (isAnswered) this.#answer(message, settled);
      this.#pending.shift();
      this.#pendingBytes -= bytes;
    };
    this.#pendingBytes += bytes;
    this.#pending.push(answer(this.#pending.at(-1)));
  }

  #answer(message: Message, { outcome, reason }: Result): void {
    const { host, report, way } = this.#shared;
    if (outcome === "unavailable" && this.#isAnswering) {
      // Some senders skip a message after a negative ACK, but all resend one that got none.
      this.#isAnswering = false;
      void this.finish();
    }

    const verdict = outcome === "invalid" || outcome === "refused" ? outcome : "accepted";
    const codes = ackCodes(message, this.#entry.ack, verdict);
    if (codes.length === 0 || !this.#isAnswering || !this.#socket.writable) return;
    if (this.#socket.writableLength > MAX_UNREAD_ACK_BYTES) report.droppedAck(way, this.#sender.peer);
    else this.#socket.write(Buffer.concat(codes.map((code) => ackFrame(message, code, host.now(), reason))));
  }
}
