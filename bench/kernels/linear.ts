import { createRequire } from "node:module";
import { asArma, asSos, butter, filter, fir1, type Model } from "steadyline/dsp";
import { printTable } from "../table.js";
import { beside, bestSeconds, figure } from "./measure.js";
import { agreedSeconds, type Peer } from "./peers.js";
import { noise } from "./signals.js";

const SAMPLES = 1_000_000;
/** fili is slow enough that a tenth of the series gives its rate. */
const FILI_SAMPLES = SAMPLES / 10;
const CUTOFF = 0.2;

type FiliFilter = new (coefficients: unknown) => { multiStep(x: number[]): number[] };
const fili: {
  CalcCascades: new () => { lowpass(design: object): unknown };
  IirFilter: FiliFilter;
  FirFilter: FiliFilter;
} = createRequire(import.meta.url)("fili");

function filiFilter(model: Model) {
  if (model.type === "ma") return new fili.FirFilter(model.b);
  // fili counts sections as its order.
  const design = { order: asSos(model).sections.length, characteristic: "butterworth", Fs: 2, Fc: CUTOFF };
  return new fili.IirFilter(new fili.CalcCascades().lowpass(design));
}

export function benchLinear(scipy: Peer | undefined): void {
  const x = noise(SAMPLES);
  const filiInput = Array.from(x.subarray(0, FILI_SAMPLES));
  const cases: [string, Model][] = [
    ["4th-order IIR, sections", asSos(butter(4, CUTOFF))],
    ["8th-order IIR, sections", asSos(butter(8, CUTOFF))],
    ["4th-order IIR, b and a", asArma(butter(4, CUTOFF))],
    ["8th-order IIR, b and a", asArma(butter(8, CUTOFF))],
    ["101-tap FIR", fir1(100, CUTOFF)],
  ];
  const rows = cases.map(([name, model]) => {
    const ours = (bestSeconds(15, () => filter(model, x)) * 1e9) / SAMPLES;
    const job = model.type === "sos" ? "sosfilt" : "lfilter";
    const timing = scipy?.([job, JSON.stringify(model)], x);
    const scipyNs = timing && (agreedSeconds(job, timing, filter(model, x).y[SAMPLES - 1]) * 1e9) / SAMPLES;
    const filiNs = (bestSeconds(5, () => filiFilter(model).multiStep(filiInput)) * 1e9) / FILI_SAMPLES;
    return [name, figure(ours), beside(scipyNs, ours), beside(filiNs, ours)];
  });
  printTable(
    "`filter` over a million samples, ns a sample",
    ["filter", "Steadyline", "SciPy `sosfilt`, `lfilter`", "fili"],
    rows,
  );
}
