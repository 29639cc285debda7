import * as dsp from "../../dsp/index.js";
import type { ComputeArguments, ComputeName } from "../../protocol/compute.js";
import { enforce, type Limits } from "../../protocol/limits.js";

type Functions = { [Name in ComputeName]: (args: ComputeArguments[Name], limits: Limits) => object };

/** The library's functions by named arguments. A bare series is wrapped, under the name that takes it back. */
export const functions: Functions = {
  adaptiveFilter: ({ y, ...options }) => dsp.adaptiveFilter(y, options),
  rmFilter: ({ y, ...options }) => dsp.rmFilter(y, options),
  robregFilter: ({ y, ...options }) => dsp.robregFilter(y, options),
  runmed: ({ x, k, ...options }) => ({ y: dsp.runmed(x, k, options) }),
  filter: ({ model, x, ...options }) => dsp.filter(model, x, options),
  filterZi: ({ model }) => ({ zi: dsp.filterZi(model) }),
  filtic: ({ model, pastY, pastX }) => ({ zi: dsp.filtic(model, pastY, pastX) }),
  filtfilt: ({ model, x, ...options }) => ({ y: dsp.filtfilt(model, x, options) }),
  fftfilt: ({ model, x }) => ({ y: dsp.fftfilt(model, x) }),
  butter: ({ n, W, band, ...options }) => dsp.butter(n, W, band, options),
  cheby1: ({ n, rippleDb, W, band, ...options }) => dsp.cheby1(n, rippleDb, W, band, options),
  notch: ({ frequency, q, ...options }) => dsp.notch(frequency, q, options),
  fir1: ({ n, W, band, ...options }) => dsp.fir1(n, W, band, options),
  fir2: ({ n, f, m, ...options }) => dsp.fir2(n, f, m, options),
  bilinear: ({ model, T }) => dsp.bilinear(model, T),
  hamming: ({ n }) => ({ window: dsp.hamming(n) }),
  hanning: ({ n }) => ({ window: dsp.hanning(n) }),
  blackman: ({ n }) => ({ window: dsp.blackman(n) }),
  kaiser: ({ n, beta }) => ({ window: dsp.kaiser(n, beta) }),
  asArma: ({ model, ...options }) => dsp.asArma(model, options),
  asZpg: ({ model, ...options }) => dsp.asZpg(model, options),
  asSos: ({ model, ...options }) => dsp.asSos(model, options),
  freqz: ({ model, n, ...options }) => dsp.freqz(model, n, options),
  freqs: ({ model, w }) => dsp.freqs(model, w),
  zplane: ({ model, ...options }) => dsp.zplane(model, options),
  arimaSim({ model, n, ...options }, limits) {
    // A root near the unit circle asks for a long burn-in, whose length first shows when it is drawn.
    const randGen = (count: number, random: dsp.Random) => {
      if (count > n) enforce(limits, "maxComputeLength", count, `model.ar needs an nStart of ${count}`);
      return random.normal();
    };
    return { y: dsp.arimaSim(model, n, { ...options, randGen }) };
  },
};
