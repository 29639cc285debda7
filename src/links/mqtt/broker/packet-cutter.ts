const MAX_HEADER_BYTES = 5;

/** MQTT's remaining length: seven bits to a byte, lowest first, with the top bit set where more follow. */
function encodeLength(length: number): number[] {
  return length < 128 ? [length] : [(length & 127) | 128, ...encodeLength(length >>> 7)];
}

/**
 * Cuts each packet of a stream down to `maxBytes`, discarding the rest as it comes. Under MQTT 3.1.1 a client cannot
 * limit what the broker sends, and the library would gather and copy up to 256 MB. A message that is cut is still too
 * large to be taken, and keeps its topic and id, so it is logged and acknowledged.
 */
export class PacketCutter {
  readonly #maxBytes: number;
  #header: number[] = [];
  #toPass = 0;
  #toDiscard = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  /** What to hand on in place of this chunk. */
  cut(chunk: Buffer): Buffer {
    const pieces: Uint8Array[] = [];
    for (let at = 0; at < chunk.length; ) {
      if (this.#toPass > 0) {
        const piece = chunk.subarray(at, at + this.#toPass);
        pieces.push(piece);
        this.#toPass -= piece.length;
        at += piece.length;
      } else if (this.#toDiscard > 0) {
        const count = Math.min(this.#toDiscard, chunk.length - at);
        this.#toDiscard -= count;
        at += count;
      } else {
        const byte = chunk[at++];
        const size = this.#header.push(byte);
        if (size === MAX_HEADER_BYTES || (size > 1 && byte < 128)) pieces.push(this.#endHeader());
      }
    }
    return Buffer.concat(pieces);
  }

  #endHeader(): Uint8Array {
    const [type, ...digits] = this.#header.splice(0);
    const length = digits.reduceRight((sum, digit) => sum * 128 + (digit & 127), 0);
    this.#toPass = Math.min(length, this.#maxBytes);
    this.#toDiscard = length - this.#toPass;
    return Uint8Array.of(type, ...encodeLength(this.#toPass));
  }
}
