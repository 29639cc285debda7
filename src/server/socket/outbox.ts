import type { Duplex } from "node:stream";
import type { WebSocket } from "ws";
import type { Sink } from "../../subscriptions/delivery.js";

const FINAL_TEXT_FRAME = 0x81;
/** Writing more at once saves nothing, and the peer can start on this much. */
const BURST_BYTES = 65_536;

/**
 * A text frame of RFC 6455 as a string of bytes. ws would write header and payload apart for every message;
 * strings join for nothing and leave in one write. Servers do not mask, and compression is never negotiated.
 */
function frameOf(text: string): string {
  const length = Buffer.byteLength(text);
  const payload = length === text.length ? text : Buffer.from(text).toString("latin1");
  const [high, low] = [(length >>> 8) & 255, length & 255];
  if (length < 126) return String.fromCharCode(FINAL_TEXT_FRAME, length) + payload;
  if (length < 65_536) return String.fromCharCode(FINAL_TEXT_FRAME, 126, high, low) + payload;
  return (
    String.fromCharCode(FINAL_TEXT_FRAME, 127, 0, 0, 0, 0, length >>> 24, (length >>> 16) & 255, high, low) +
    payload
  );
}

/** A socket's outgoing side. What is sent in one burst leaves in one write. */
export class SocketOutbox implements Sink {
  readonly #socket: WebSocket;
  readonly #stream: Duplex;
  readonly #maxQueuedBytes: number;
  readonly #overflow: () => void;
  #burst = "";

  /** `overflow` is called in place of sending while the peer is more than `maxQueuedBytes` behind. */
  constructor(socket: WebSocket, stream: Duplex, maxQueuedBytes: number, overflow: () => void) {
    this.#socket = socket;
    this.#stream = stream;
    this.#maxQueuedBytes = maxQueuedBytes;
    this.#overflow = overflow;
  }

  /** What the peer has failed to take so far. */
  get queuedBytes(): number {
    return this.#stream.writableLength;
  }

  send(text: string): void {
    if (this.queuedBytes > this.#maxQueuedBytes) {
      this.#overflow();
      return;
    }
    if (this.#burst === "") process.nextTick(this.flush);
    this.#burst += frameOf(text);
    if (this.#burst.length >= BURST_BYTES) this.flush();
  }

  /** Must come before closing the socket, as nothing may follow a close frame. */
  readonly flush = (): void => {
    const burst = this.#burst;
    this.#burst = "";
    if (burst !== "" && this.#socket.readyState === this.#socket.OPEN) this.#stream.write(burst, "latin1");
  };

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
}
