import type { Socket } from "node:net";
import type { RawData, WebSocket } from "ws";
import { closeCodes, Refusal } from "../../protocol/errors.js";
import { Queue } from "../../sessions/scheduling/queue.js";
import type { Grant } from "../access.js";
import type { Service } from "../service.js";
import { Conversation, type Peer } from "./conversation.js";
import { SocketOutbox } from "./outbox.js";

/** How long one socket's messages may keep the event loop before others get a turn. */
const TURN_MS = 3;

interface Frame {
  text: string | undefined;
  receivedAt: number;
}

/** Joins a WebSocket to its conversation, and slows a sender that outruns the server by not reading from it. */
export class SocketConnection implements Peer {
  readonly #service: Service;
  readonly #socket: WebSocket;
  readonly #stream: Socket;
  readonly #outbox: SocketOutbox;
  readonly #conversation: Conversation;
  /** Pausing does not stop the frames of a chunk already read. They wait here. */
  readonly #inbox = new Queue<Frame>();
  #workedMs = 0;
  #resting = false;
  /** What had been read at the last beat; -1 if the silence since may be of our own making. */
  #bytesAtBeat = -1;
  #deaf = false;

  /** Must be called in the turn in which the socket opened, or its first messages are lost. */
  constructor(
    service: Service,
    socket: WebSocket,
    stream: Socket,
    grant: Grant | undefined,
    session?: string,
  ) {
    const { limits } = service.settings;
    this.#service = service;
    this.#socket = socket;
    this.#stream = stream;
    this.#outbox = new SocketOutbox(socket, stream, limits.maxQueuedBytes, () =>
      this.close(closeCodes.tooSlow, "too slow"),
    );
    this.#conversation = new Conversation(service, this, grant, session);
    const deadline = grant ? undefined : setTimeout(() => this.#closeUnauthenticated(), limits.authTimeoutMs);
    socket.on("message", (data, isBinary) => this.#receive(data, isBinary));
    // ws answers every ping, and would queue answers without end for a peer that does not read them.
    socket.on(
      "ping",
      () => this.queuedBytes > limits.maxQueuedBytes && this.close(closeCodes.tooSlow, "too slow"),
    );
    socket.on("close", () => {
      clearTimeout(deadline);
      this.#conversation.end();
    });
  }

  get address(): string | undefined {
    return this.#stream.remoteAddress;
  }

  get queuedBytes(): number {
    return this.#outbox.queuedBytes;
  }

  send(text: string): void {
    this.#outbox.send(text);
  }

  drained(): Promise<void> {
    return this.#outbox.drained();
  }

  ready(): void {
    if (this.#inbox.size > 0) this.#rest();
  }

  /** Takes no more messages. Those not taken are never acknowledged, so their sender sends them again. */
  stopReading(): void {
    this.#deaf = true;
    while (this.#inbox.shift());
    // The peer's answer to a close must still be read.
    this.#socket.resume();
  }

  close(code: number, reason: string): void {
    if (this.#socket.readyState !== this.#socket.OPEN) return;
    if (code === closeCodes.tooSlow) this.#service.metrics.dropped("slow");
    if (code === closeCodes.unauthorized) this.#service.metrics.dropped("unauthorized");
    // Ending sends what intervalMs holds, which must go before the close frame. For a slow peer there is no room.
    if (code === closeCodes.restarting) this.#conversation.end();
    this.#outbox.flush();
    this.#socket.close(code, reason);
    this.stopReading();
    // Not now: this may be the middle of a delivery.
    queueMicrotask(() => this.#conversation.end());
  }

  terminate(): void {
    this.#socket.terminate();
  }

  /** Drops a peer that has sent no byte since the last beat. Its pong may be stuck behind a long, slow frame. */
  beat(): void {
    if (this.#stream.bytesRead > this.#bytesAtBeat || this.#socket.isPaused) {
      this.#bytesAtBeat = this.#stream.bytesRead;
      this.#socket.ping();
    } else {
      this.#service.metrics.dropped("dead");
      this.terminate();
    }
  }

  #closeUnauthenticated(): void {
    if (this.#conversation.authenticated) return;
    const refusal = new Refusal(
      "unauthorized",
      'no token came in time: send {"type":"auth","token":"…"} first',
    );
    this.#service.intake.websocket.refused(refusal, { peer: this.address });
    this.close(closeCodes.unauthorized, "no token in time");
  }

  #receive(data: RawData, isBinary: boolean): void {
    if (this.#deaf) return;
    const receivedAt = performance.now();
    const text = isBinary ? undefined : data.toString();
    if (this.#inbox.size === 0 && this.#mayWork()) {
      this.#conversation.receive(text, receivedAt);
      this.#workedMs += performance.now() - receivedAt;
      return;
    }
    this.#inbox.push({ text, receivedAt });
    this.#socket.pause();
    if (!this.#conversation.busy) this.#rest();
  }

  #mayWork(): boolean {
    return this.#workedMs < TURN_MS && !this.#conversation.busy;
  }

  /** Goes on with the inbox in the next turn. */
  #rest(): void {
    if (this.#resting) return;
    this.#resting = true;
    setImmediate(() => {
      const start = performance.now();
      this.#workedMs = 0;
      while (this.#inbox.size > 0 && this.#mayWork()) {
        const { text, receivedAt } = this.#inbox.shift() as Frame;
        this.#conversation.receive(text, receivedAt);
        this.#workedMs = performance.now() - start;
      }
      this.#resting = false;
      this.#bytesAtBeat = -1;
      if (this.#inbox.size === 0) this.#socket.resume();
      else if (!this.#conversation.busy) this.#rest();
    });
  }
}
