import { DamagedData, isSealed, seal } from "./codec.js";
import type { SummaryPage } from "./store.js";

// A page of summaries, sealed as codec.ts says:
//
//   page    checksum  id:f64  through:f64  count:u32  count × number
//   number  a varint, low bits first: 0 if a float64 follows, 1 if it equals the number before, 2 if a whole number
//           follows that is 100 times it, or else a whole number + 3
//
// Summaries are mostly counts and readings of few decimals, and those of a single sample repeat its value. So this
// more than halves their size.

/** The id of the page that says how far a session's samples are summarised, in its `through`. */
export const COVERAGE_PAGE = 0;

const HEADER_BYTES = 24;
const [FLOAT, SAME, HUNDREDTHS, FIRST_WHOLE] = [0, 1, 2, 3];
/** A larger whole number is no shorter as a varint. */
const MAX_WHOLE = 2 ** 48;

const isShortWhole = (number: number) => Number.isInteger(number) && number >= 0 && number < MAX_WHOLE;

/** In place of `through`, for a copy of a damaged page. The copy must say that it is lost, as the original did. */
const LOST = -1;

const damagedPage = (id: number): SummaryPage => ({
  id,
  through: 0,
  numbers: new Float64Array(),
  damaged: true,
});

/** Whether writing this page removes it. */
export const isRemoval = ({ numbers, damaged }: SummaryPage): boolean => numbers.length === 0 && !damaged;

export function encodePage({ id, through, numbers, damaged }: SummaryPage, key = ""): Buffer {
  const buffer = Buffer.allocUnsafe(HEADER_BYTES + 9 * numbers.length);
  buffer.writeDoubleLE(id, 4);
  buffer.writeDoubleLE(damaged ? LOST : through, 12);
  let at = buffer.writeUInt32LE(numbers.length, 20);
  for (let i = 0; i < numbers.length; i++) {
    const number = numbers[i];
    const hundredths = Math.round(100 * number);
    if (i > 0 && number === numbers[i - 1]) buffer[at++] = SAME;
    else if (isShortWhole(number) || (isShortWhole(hundredths) && hundredths / 100 === number)) {
      if (!Number.isInteger(number)) buffer[at++] = HUNDREDTHS;
      let rest = (Number.isInteger(number) ? number : hundredths) + FIRST_WHOLE;
      for (; rest >= 128; rest = Math.floor(rest / 128)) buffer[at++] = 128 + (rest % 128);
      buffer[at++] = rest;
    } else {
      buffer[at] = FLOAT;
      at = buffer.writeDoubleLE(number, at + 1);
    }
  }
  return seal(buffer.subarray(0, at), key);
}

export function decodePage(buffer: Buffer, key = ""): SummaryPage {
  if (!isSealed(buffer, key)) throw new DamagedData("a stored summary fails its checksum");
  const view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
  const numbers = new Float64Array(buffer.readUInt32LE(20));
  for (let i = 0, at = HEADER_BYTES; i < numbers.length; i++) {
    let byte = buffer[at++];
    if (byte === FLOAT) {
      numbers[i] = view.getFloat64(at, true);
      at += 8;
    } else if (byte === SAME) numbers[i] = numbers[i - 1];
    else {
      const divisor = byte === HUNDREDTHS ? 100 : 1;
      if (byte === HUNDREDTHS) byte = buffer[at++];
      let whole = byte & 127;
      for (let scale = 128; byte > 127; scale *= 128) {
        byte = buffer[at++];
        whole += (byte & 127) * scale;
      }
      numbers[i] = (whole - FIRST_WHOLE) / divisor;
    }
  }
  const [id, through] = [buffer.readDoubleLE(4), buffer.readDoubleLE(12)];
  return through === LOST ? damagedPage(id) : { id, through, numbers };
}

/** As `decodePage`, but a damaged page comes as such, so that it costs only itself. `id` is what it is stored under. */
export function decodeStoredPage(id: number, buffer: Buffer, key = ""): SummaryPage {
  const page = isSealed(buffer, key) ? decodePage(buffer, key) : undefined;
  return page?.id === id ? page : damagedPage(id);
}
