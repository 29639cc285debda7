import type { Duplex } from "node:stream";
import type { WebSocket } from "ws";
import type { Sink } from "../../sessions/delivery.js";

/** A socket's outgoing side. What is sent in one burst leaves in one write. */
export class Outbox implements Sink {
  readonly #socket: WebSocket;
  readonly #stream: Duplex;
  readonly #maxQueuedBytes: number;
  readonly #overflow: () => void;
  #corked = false;

  /** `overflow` is called in place of sending while the peer is more than `maxQueuedBytes` behind. */
  constructor(socket: WebSocket, stream: Duplex, maxQueuedBytes: number, overflow: () => void) {
    this.#socket = socket;
    this.#stream = stream;
    this.#maxQueuedBytes = maxQueuedBytes;
    this.#overflow = overflow;
  }

  get queuedBytes(): number {
    return this.#stream.writableLength;
  }

  send(text: string): void {
    if (this.#socket.readyState !== this.#socket.OPEN) return;
    // Only what the peer has failed to take counts against it, not what is merely corked.
    if (this.queuedBytes > this.#maxQueuedBytes) this.#uncork();
    if (this.queuedBytes > this.#maxQueuedBytes) {
      this.#overflow();
      return;
    }
    if (!this.#corked) {
      this.#corked = true;
      this.#stream.cork();
      process.nextTick(this.#uncork);
    }
    this.#socket.send(text);
  }

  async drained(): Promise<void> {
    await new Promise(setImmediate);
    const stream = this.#stream;
    if (!stream.writableNeedDrain) return;
    await new Promise<void>((resolve) => {
      const done = () => {
        stream.off("drain", done).off("close", done);
        resolve();
      };
      stream.on("drain", done).on("close", done);
    });
  }

  readonly #uncork = (): void => {
    if (!this.#corked) return;
    this.#corked = false;
    this.#stream.uncork();
  };
}
