import { parseStamp } from "../../stamps.js";
import { parseValue } from "../../values.js";
import { ByteReader, type Source } from "../bytes/source.js";
import { counted, FileError, quoted } from "../file-error.js";
import { type Block, MAX_RECORD_BYTES, refuseAbsurdLength, type Waveform } from "./waveform.js";

/** The size of the fixed header, and of what each signal adds to it. */
export const EDF_HEADER_BYTES = 256;
const ANNOTATIONS = /^[EB]DF Annotations$/;
const ONSET = /^[+-]\d{1,12}(?:\.\d*)?/;

interface EdfSignal {
  name: string;
  unit: string;
  /** Samples in each data record, and the byte at which they start. */
  count: number;
  start: number;
  /** Throws if the header's ranges are no use, which matters only for a signal that is read. */
  scale(): (digital: number) => number;
}

/** A table of numbers may also start with a 0 and blanks, but then it has line breaks. */
export function isEdf(head: Buffer): boolean {
  const text = head.toString("latin1", 0, EDF_HEADER_BYTES);
  if (text.startsWith("\xffBIOSEMI")) return true;
  return /^0 {7}[^\r\n]{16,}$/.test(text) || /^0 {7}.{160}(?:\d\d\.\d\d\.\d\d){2}/s.test(text);
}

/** EDF and EDF+ (Kemp et al. 1992 and 2003), and BDF, which is the same with samples of 24 bits. */
export async function openEdf(source: Source): Promise<Waveform> {
  const reader = new ByteReader(source.chunks);
  const header = await readHeader(reader, EDF_HEADER_BYTES);
  const field = (start: number, length: number) => textOf(header, start, length);
  const sampleBytes = header[0] === 0xff ? 3 : 2;
  const variant = /^[EB]DF\+[CD]/.exec(field(192, 44))?.[0];
  const signalCount = countOf(field(252, 4), "number of signals");
  const recordCount = field(236, 8) === "-1" ? undefined : countOf(field(236, 8), "number of data records");
  const recordS = numberOf(field(244, 8), "duration of a data record");
  if (numberOf(field(184, 8), "size") !== EDF_HEADER_BYTES * (signalCount + 1))
    throw damaged("size", field(184, 8), `that of ${counted(signalCount, "signal")}`);
  const all = signalsOf(await readHeader(reader, EDF_HEADER_BYTES * signalCount), signalCount, sampleBytes);
  const annotations = all.find(({ name }) => ANNOTATIONS.test(name));
  const signals = all.filter(({ name, count }) => !ANNOTATIONS.test(name) && count > 0);
  const isDiscontinuous = variant?.endsWith("D") === true;
  // In EDF+D, a record that has one sample of each signal may last no time.
  const isInstant = isDiscontinuous && recordS === 0 && signals.every(({ count }) => count === 1);
  if (signals.length > 0 && !isInstant && !(recordS >= 1e-7 && recordS < 1e8))
    throw damaged("duration of a data record", field(244, 8), "a number of seconds above 0");
  const recordBytes = all.reduce((sum, { count }) => sum + count * sampleBytes, 0);
  if (recordBytes > MAX_RECORD_BYTES) {
    throw new FileError(
      `its header claims data records of ${counted(recordBytes, "byte")}, and the limit is ${MAX_RECORD_BYTES / 2 ** 20} MiB: export it with shorter records`,
    );
  }
  refuseAbsurdLength((recordCount ?? 0) * recordBytes, source.size, "copy or export it again");
  const startMs = startOf(field(168, 8), field(176, 8), field(88, 80));

  /** In EDF+, a record's first annotation is its start in seconds. */
  function onsetOf(record: Buffer): number | undefined {
    const onset =
      annotations && ONSET.exec(textOf(record, annotations.start, annotations.count * sampleBytes));
    return onset ? Number(onset[0]) : undefined;
  }

  async function* blocks(wanted: number[], warn: (warning: string) => void): AsyncGenerator<Block> {
    const scales = wanted.map((signal) => signals[signal].scale());
    let firstS: number | undefined;
    for (let index = 0; ; index++) {
      const record = await reader.read(recordBytes);
      // A recorder that was never stopped properly leaves the count at 0.
      if (record.length < recordBytes || (index > 0 && index === recordCount)) {
        if (index < (recordCount ?? 0))
          warn(
            `the file is cut short: it has ${index} of the header's ${counted(recordCount ?? 0, "data record")}`,
          );
        else if (record.length > 0) warn(`the bytes after ${counted(index, "data record")} are left out`);
        return;
      }
      firstS ??= onsetOf(record) ?? 0;
      const onsetS = isDiscontinuous ? onsetOf(record) : firstS + index * recordS;
      if (onsetS === undefined)
        throw new FileError(
          `data record ${index + 1} has no start time, which ${variant} needs: export it again`,
        );
      const values = wanted.map((signal, column) => {
        const { start, count } = signals[signal];
        return new Float64Array(count).map((_, at) =>
          scales[column](record.readIntLE(start + at * sampleBytes, sampleBytes)),
        );
      });
      yield { offsetMs: onsetS * 1000, values };
    }
  }

  return {
    format: variant ?? (sampleBytes === 3 ? "BDF" : "EDF"),
    signals: signals.map(({ name, unit, count }) => ({ name, unit, rateHz: count / recordS })),
    origin: startMs === undefined ? "start" : "unix",
    startMs: startMs ?? 0,
    blocks,
  };
}

async function readHeader(reader: ByteReader, length: number): Promise<Buffer> {
  const bytes = await reader.read(length);
  if (bytes.length < length)
    throw new FileError("it is an EDF or BDF file that ends within its header: copy it again");
  return bytes;
}

/** Each field is stored for all signals before the next: `offset` is the width of the fields before it. */
function signalsOf(header: Buffer, signalCount: number, sampleBytes: number): EdfSignal[] {
  let end = 0;
  return Array.from({ length: signalCount }, (_, signal) => {
    const field = (offset: number, length = 8) =>
      textOf(header, offset * signalCount + signal * length, length);
    const name = field(0, 16);
    const count = countOf(field(216), `number of samples of ${quoted(name)}`);
    const start = end;
    end += count * sampleBytes;
    const scale = () => {
      const [low, high, digitalLow, digitalHigh] = [104, 112, 120, 128].map((offset) =>
        numberOf(field(offset), `range of ${quoted(name)}`),
      );
      if (digitalLow === digitalHigh)
        throw damaged(`digital maximum of ${quoted(name)}`, field(128), "above the minimum");
      const span = digitalHigh - digitalLow;
      // One division, last, gives 0.3 where a gain and an offset would give 0.30000000000000004.
      return (digital: number) => (low * (digitalHigh - digital) + high * (digital - digitalLow)) / span;
    };
    return { name, unit: field(96), count, start, scale };
  });
}

/** Two-digit years run from 1985 to 2084. After that, EDF+ has the year only in the recording's field. */
function startOf(date: string, time: string, recording: string): number | undefined {
  const [day, month, yy] = date.split(/[^\dy]+/);
  const year =
    yy === "yy"
      ? /^Startdate \d\d-\w{3}-(\d{4})/.exec(recording)?.[1]
      : Number(yy) + (Number(yy) < 85 ? 2000 : 1900);
  const clock = time.split(/\D+/).map((part) => part.padStart(2, "0"));
  const stamp = parseStamp(`${year}-${month}-${day} ${clock.join(":")}`);
  return stamp?.date && stamp.date.dayFirstMs + (stamp.clockMs ?? 0);
}

const textOf = (bytes: Buffer, start: number, length: number) =>
  bytes
    .toString("latin1", start, start + length)
    .replaceAll("\0", " ")
    .trim();

function numberOf(text: string, field: string): number {
  const number = parseValue(text.replace(",", "."));
  if (typeof number !== "number") throw damaged(field, text, "a number");
  return number;
}

function countOf(text: string, field: string): number {
  if (!/^\+?\d+$/.test(text)) throw damaged(field, text, "a whole number");
  return Number(text);
}

const damaged = (field: string, text: string, expected: string) =>
  new FileError(
    `in its EDF header the ${field} is ${quoted(text)}, but must be ${expected}: export it again`,
  );
