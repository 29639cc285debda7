import { unitName } from "../clinical/units.js";
import { finiteOrNull } from "../values.js";
import { numberOf } from "./row-value.js";
import type { Segment } from "./segment.js";
import { type Attribute, attributeOf, rateHzOf } from "./waveform-attributes.js";

const MIN_RATE_HZ = 1e-6;

export interface Waveform {
  values: (number | null)[];
  periodMs: number;
  unit: string | undefined;
  /** The row of type TS that gives its start, if there is one. */
  start: Segment | undefined;
}

export const parentOf = (subId: string): string => subId.slice(0, Math.max(0, subId.lastIndexOf(".")));

const channelOf = (row: Segment) => `${row.text(3)}|${row.text(4)}`;

/** Reads the rows of type NA under one OBR, each with the rows that describe it. */
export class Waveforms {
  /** By what they give, and for which waveform. */
  readonly #descriptions = new Map<string, Segment[]>();
  readonly #gaps = new Map<string, Set<number | undefined>>();
  readonly #uses = new Map<string, number>();

  constructor(rows: Segment[]) {
    const subIds = new Set(rows.filter((row) => row.text(2) === "NA").map((row) => row.text(4)));
    let followsWaveform = false;
    for (const row of rows) {
      const type = row.text(2);
      followsWaveform ||= type === "NA";
      if (type === "CD" || type === "TS") this.#add(`${type} ${channelOf(row)}`, row);
      const attribute = attributeOf(row);
      if (!attribute) continue;
      // The markers of gaps lie a level deeper, under the waveform's data range.
      let owner = parentOf(row.text(4));
      while (owner !== "" && !subIds.has(owner)) owner = parentOf(owner);
      // Attributes that come before every waveform hold for them all.
      for (const key of [`${attribute} ${owner}`, ...(followsWaveform ? [] : [attribute])]) {
        if (attribute !== "gap") this.#add(key, row);
        else this.#gaps.set(key, (this.#gaps.get(key) ?? new Set()).add(numberOf(row.text(5))));
      }
    }
  }

  /** Call it for each waveform in order. Gives the reason if the row cannot be read. */
  read(row: Segment, maxSamples: number): Waveform | string {
    const own = (attribute: Attribute) => this.#next(`${attribute} ${row.text(4)}`);
    let [rate, period] = [own("rate"), own("period")];
    if (!rate && !period) [rate, period] = [this.#next("rate"), this.#next("period")];
    const resolution = own("resolution") ?? this.#next("resolution");
    const gaps = [`gap ${row.text(4)}`, "gap"].flatMap((key) => this.#gaps.get(key) ?? []);
    const start = this.#next(`TS ${channelOf(row)}`);
    // A channel definition is number^source^sensitivity&unit^correction&baseline^rate.
    const definition = this.#next(`CD ${channelOf(row)}`)?.subcomponents(5) ?? [];
    const [, , [sensitivity, definedUnit] = [], [correction, baseline] = [], [definedRate] = []] = definition;

    const rateInName = /@([\d.]+)$/.exec(row.components(3)[1] ?? "")?.[1];
    const rateHz = numberOf(rate?.text(5) ?? definedRate ?? rateInName) ?? (period && rateHzOf(period)) ?? 0;
    if (rateHz < MIN_RATE_HZ) return "a waveform that does not give its sample rate";
    const scale = numberOf(resolution?.text(5) ?? (sensitivity || "1"));
    if (!scale) return "a waveform whose resolution is 0 or not a number";
    const { component, repetition } = row.delimiters;
    if (row.raw(5).includes(repetition)) return "a waveform with several channels in one row";
    const samples = row.raw(5).split(component, maxSamples + 1);
    if (samples.length > maxSamples)
      return "a waveform that takes its message past limits.maxSamplesPerMessage";

    const [zero, factor] = [numberOf(baseline) ?? 0, scale * (numberOf(correction) || 1)];
    const values = samples.map((text) => {
      const raw = numberOf(text);
      return raw === undefined || gaps.some((markers) => markers.has(raw))
        ? null
        : finiteOrNull((raw - zero) * factor);
    });
    const unit =
      (resolution && unitName(resolution.codings(6)[0])) ??
      unitName(definedUnit ? { code: definedUnit, text: "", system: "" } : row.codings(6)[0]);
    return { values, periodMs: 1000 / rateHz, unit, start };
  }

  #add(key: string, row: Segment): void {
    if (!this.#descriptions.get(key)?.push(row)) this.#descriptions.set(key, [row]);
  }

  /** Waveforms of the left and the right side can share a sub-id. The nth of them gets the nth description. */
  #next(key: string): Segment | undefined {
    const rows = this.#descriptions.get(key);
    const used = this.#uses.get(key) ?? 0;
    this.#uses.set(key, used + 1);
    return rows?.[used] ?? rows?.at(-1);
  }
}
