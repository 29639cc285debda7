import { toMs } from "../../stamps.js";
import { parseValue } from "../../values.js";
import { channelNames, requireColumn, splitLists } from "../columns/columns.js";
import { counted, FileError, FlagNeeded } from "../file-error.js";
import { type ReadOptions, zoneOf } from "../read-options.js";
import type { Recording, Sample } from "../samples.js";
import { Tally } from "../tally.js";
import type { TimeOrigin } from "../time/time-reader.js";

export interface Signal {
  name: string;
  unit: string;
  /** Infinity where each block is one instant. */
  rateHz: number;
}

/** A stretch of the wanted signals, each at its own rate. NaN is a missing sample. */
export interface Block {
  /** From the start of the recording. */
  offsetMs: number;
  values: Float64Array[];
}

/** A binary recording of evenly sampled signals. It holds nothing of the header's patient fields. */
export interface Waveform {
  format: string;
  signals: Signal[];
  origin: TimeOrigin;
  /** The wall-clock time of the start, counted from `origin`. */
  startMs: number;
  blocks(wanted: number[], warn: (warning: string) => void): AsyncIterable<Block>;
}

/** The most that is read in one piece: an EDF data record, or a WFDB frame. */
export const MAX_RECORD_BYTES = 64 * 2 ** 20;
const VALUES_PER_BATCH = 8192;

/** A file that is merely cut short is read as far as it goes. This one's header cannot be believed. */
export function refuseAbsurdLength(claimedBytes: number, size: number | undefined, remedy: string): void {
  if (size === undefined || claimedBytes < 2 ** 28 || claimedBytes < 1000 * size) return;
  throw new FileError(
    `its header claims ${counted(claimedBytes, "byte")} of samples, but the file has ${counted(size, "byte")}: ${remedy}`,
  );
}

export function waveformRecording(waveform: Waveform, options: ReadOptions): Recording {
  const { signals, origin } = waveform;
  if (signals.length === 0) throw new FileError("it holds no signals");
  if (options.entities) throw new FlagNeeded("--entity is for tables: pick a signal with --column");
  if (options.time?.some((name) => name !== "none"))
    throw new FlagNeeded("--time is for tables: this file's header gives its times");
  const names = signals.map(({ name }) => name);
  const asked = splitLists(names, options.columns ?? []).map((name) =>
    requireColumn(names, name, "--column"),
  );
  const wanted = asked.length > 0 ? [...new Set(asked)] : [...names.keys()];
  const channels = channelNames(names);
  const nameOf = (signal: number) => names[signal] || `#${signal + 1}`;
  const zone = zoneOf(options.timezone);
  const startMs = origin === "unix" ? zone(waveform.startMs, Number.NaN) : waveform.startMs;
  const hasTimes = options.time === undefined;
  const tally = new Tally();
  const missing = new Set(options.missing?.map(parseValue));
  const columnsByRate = new Map<number, number[]>();
  for (const [column, signal] of wanted.entries()) {
    const { rateHz } = signals[signal];
    if (!columnsByRate.get(rateHz)?.push(column)) columnsByRate.set(rateHz, [column]);
  }

  /** One of `parts` equal stretches of a block, with a row for each time of each rate. */
  function batchOf(block: Block, part: number, parts: number): Sample[] {
    const batch: Sample[] = [];
    for (const [rateHz, all] of columnsByRate) {
      const columns = all.filter((column) => block.values[column].length > 0);
      const length = block.values[columns[0]]?.length ?? 0;
      for (let at = Math.ceil((length * part) / parts); at < (length * (part + 1)) / parts; at++) {
        const values = columns.map((column) => {
          const value = block.values[column][at];
          if (!Number.isNaN(value) && !missing.has(value)) return value;
          tally.missing++;
          return null;
        });
        const timeMs = hasTimes ? startMs + toMs(block.offsetMs + (at * 1000) / rateHz, 1) : Number.NaN;
        if (hasTimes) tally.span.add(rateHz, timeMs);
        batch.push({ timeMs, written: undefined, entity: "", values, columns });
      }
    }
    tally.read += batch.length;
    return columnsByRate.size > 1 && hasTimes ? batch.sort((a, b) => a.timeMs - b.timeMs) : batch;
  }

  async function* samples(): AsyncGenerator<Sample[]> {
    let batch: Sample[] = [];
    for await (const block of waveform.blocks(wanted, (warning) => tally.warn(warning))) {
      const parts = Math.ceil(block.values.reduce((sum, { length }) => sum + length, 0) / VALUES_PER_BATCH);
      for (let part = 0; part < parts; part++) {
        batch.push(...batchOf(block, part, parts));
        if (batch.length * wanted.length < VALUES_PER_BATCH) continue;
        yield batch;
        batch = [];
      }
    }
    if (batch.length > 0) yield batch;
    if (tally.read === 0) throw new FileError(["it holds no samples", ...tally.warnings()].join(": "));
  }

  return {
    columns: wanted.map((signal) => ({ name: nameOf(signal), channel: channels[signal], isGeneric: false })),
    leftOut: [],
    timeOrigin: hasTimes ? origin : undefined,
    entities: undefined,
    samples: samples(),
    tally,
    notes: [],
    findings: () => [
      ["format", waveform.format],
      ...signals.map(({ unit, rateHz }, signal): [string, string] => [
        `column ${signal + 1}`,
        `${nameOf(signal)}: ${Number.isFinite(rateHz) ? `${Number(rateHz.toPrecision(7))} Hz` : "no fixed rate"}${unit === "" ? "" : `, in ${unit}`}`,
      ]),
      [
        "time",
        `from the header${origin === "unix" ? `, in ${options.timezone ?? "UTC"}` : ", which has no date"}`,
      ],
    ],
  };
}
