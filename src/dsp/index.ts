export { type AdaptiveFilterOptions, adaptiveFilter } from "./adaptive/adaptive-filter.js";
export { ArgumentError } from "./argument-error.js";
export type { Series } from "./arguments.js";
export type { Band, RateOptions } from "./design/band.js";
export { bilinear } from "./design/bilinear.js";
export { type Fir1Options, fir1 } from "./design/fir1.js";
export { type Fir2Options, fir2 } from "./design/fir2.js";
export { butter, cheby1, type IirOptions, notch } from "./design/iir.js";
export { blackman, hamming, hanning, kaiser } from "./design/windows.js";
export { fftfilt } from "./linear/fftfilt.js";
export { type FilterOptions, type FilterResult, filter, filterZi, filtic } from "./linear/filter.js";
export { type FiltfiltOptions, filtfilt } from "./linear/filtfilt.js";
export { type RmFilterOptions, type RmFilterResult, rmFilter } from "./median/rm-filter.js";
export { type RunmedOptions, runmed } from "./median/runmed.js";
export { asArma, asSos, asZpg, type ConvertOptions } from "./models/convert.js";
export {
  type Arma,
  arma,
  type Ma,
  type Model,
  ma,
  type Root,
  type Sos,
  sos,
  type Zpg,
  zpg,
} from "./models/model.js";
export { type FrequencyResponse, type FreqzOptions, freqs, freqz, zplane } from "./models/response.js";
export type { Complex } from "./numeric/complex.js";
export {
  type RobregFilterOptions,
  type RobregFilterResult,
  type RobregMethod,
  robregFilter,
} from "./regression/robreg-filter.js";
export { type ArimaModel, type ArimaSimOptions, arimaSim } from "./simulate/arima-sim.js";
export type { Random } from "./simulate/random.js";
export { createFilter, type Estimates, type StreamingFilter } from "./stream/create-filter.js";
export type { Init } from "./stream/filter-type.js";
export type { Flag } from "./stream/flags.js";
export type { FilterSnapshot } from "./stream/snapshot.js";
export type {
  AdaptiveSpec,
  FilterSpec,
  HampelSpec,
  LinearSpec,
  MedianSpec,
  NoneSpec,
  RegressionSpec,
  RmSpec,
  StageSpec,
  StreamOptions,
} from "./stream/spec.js";
