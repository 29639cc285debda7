import type { Band } from "../design/band.js";
import type { Root } from "../models/model.js";

export type { Band, Root };

/** How a linear filter starts. `pastX` and `pastY` are newest first. */
export type Init = "steady" | "zero" | { zi: number[] } | { pastX?: number[]; pastY?: number[] };

interface Linear {
  init?: Init;
}

/** Frequencies are fractions of Nyquist, or hertz where `sampleRateHz` is given. */
interface Designed extends Linear {
  sampleRateHz?: number;
}

export interface RmSpec {
  type: "rm";
  width: number;
  /** Default 5, or `width` if that is smaller. */
  minNonNAs?: number;
  axis?: "index" | "time";
  warmup?: "full" | "grow";
}

export interface MedianSpec {
  type: "median";
  width: number;
}

export type LinearSpec =
  | (Linear & { type: "arma"; b: number[]; a: number[] })
  | (Linear & { type: "ma"; b: number[] })
  | (Linear & { type: "zpg"; zeros: Root[]; poles: Root[]; gain: number })
  | (Linear & { type: "sos"; sections: number[][] })
  | (Designed & { type: "butter"; order: number; cutoff: number | number[]; band?: Band })
  | (Designed & { type: "cheby1"; order: number; rippleDb: number; cutoff: number | number[]; band?: Band })
  | (Designed & { type: "notch"; frequency: number; q: number })
  | (Designed & { type: "fir1"; order: number; cutoff: number | number[]; band?: Band })
  | (Designed & { type: "fir2"; order: number; f: number[]; m: number[] });

export type StageSpec = RmSpec | MedianSpec | LinearSpec;

/** One filter, or a chain in which each stage's level feeds the next. */
export type FilterSpec = StageSpec | StageSpec[];
