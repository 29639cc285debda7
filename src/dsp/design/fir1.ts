import { checkFlag, checkInteger, checkKeys, refuse } from "../arguments.js";
import type { Ma } from "../models/model.js";
import { modulus, polar } from "../numeric/complex.js";
import { evaluate } from "../numeric/polynomial.js";
import {
  type Band,
  checkEdges,
  checkFrequency,
  FUNCTION_NAMES,
  type Names,
  type RateOptions,
} from "./band.js";
import { checkWindow, fir2, MAX_FIR_ORDER } from "./fir2.js";

export interface Fir1Options extends RateOptions {
  /** n + 1 weights. Default Hamming. */
  window?: ArrayLike<number>;
  /** Make the gain exactly 1 in the first passband: at 0, at Nyquist or at its centre. Default true. */
  scale?: boolean;
  /** Window the exact ideal response, as SciPy's `firwin` and Matlab do, instead of one sampled by `fir2`. */
  sinc?: boolean;
}

/** The impulse response of the ideal filter whose gain is `m` between the frequencies `f`. */
function idealTaps(n: number, f: number[], m: number[], window: ArrayLike<number>): number[] {
  return Array.from(window, (weight, k) => {
    const angle = Math.PI * Math.abs(k - n / 2);
    const below = (x: number) => (angle === 0 ? x : Math.sin(angle * x) / angle);
    let tap = 0;
    for (let i = 0; i < f.length; i += 2) tap += m[i] * (below(f[i + 1]) - below(f[i]));
    return weight * tap;
  });
}

export function designFir1(
  names: Names,
  n: number,
  cutoff: number | ArrayLike<number>,
  band: Band = "low",
  options: Fir1Options = {},
): Ma {
  checkKeys("options", options, ["window", "scale", "sinc", "sampleRateHz"]);
  checkInteger(names.order, n, 1, MAX_FIR_ORDER);
  const edges = checkEdges(names.cutoff, cutoff, band, (at, edge) =>
    checkFrequency(at, edge, options.sampleRateHz),
  );
  if (n % 2 === 1 && (band === "high" || band === "stop")) {
    refuse(
      names.order,
      n,
      `band "${band}" needs an even order, since an odd one blocks Nyquist: use ${n + 1}`,
    );
  }
  const window = checkWindow(n, options.window);
  const passesZero = band === "low" || band === "stop";
  const f = [0, ...edges.flatMap((edge) => [edge, edge]), 1];
  const m = f.map((_, i) => ((i >> 1) % 2 === (passesZero ? 0 : 1) ? 1 : 0));
  const sinc = checkFlag("sinc", options.sinc ?? false);
  const b = sinc ? idealTaps(n, f, m, window) : fir2(n, f, m, { rampN: 2, window }).b;
  if (!checkFlag("scale", options.scale ?? true)) return { type: "ma", b };

  const centre = passesZero ? 0 : band === "high" ? 1 : (edges[0] + edges[1]) / 2;
  const gain = modulus(evaluate(b, polar(1, Math.PI * centre)));
  const scaled = b.map((tap) => tap / gain);
  if (!scaled.every(Number.isFinite))
    refuse(names.cutoff, cutoff, "nothing passes this band and window: widen it");
  return { type: "ma", b: scaled };
}

/** A linear-phase FIR filter of order `n` by the window method. `W` lies in the transition band. */
export function fir1(
  n: number,
  W: number | ArrayLike<number>,
  band: Band = "low",
  options: Fir1Options = {},
): Ma {
  return designFir1(FUNCTION_NAMES, n, W, band, options);
}
