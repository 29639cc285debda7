import type { Names } from "../design/band.js";
import { designFir1 } from "../design/fir1.js";
import { fir2, MAX_FIR_ORDER } from "../design/fir2.js";
import { designButter, designCheby1, notch } from "../design/iir.js";
import { realize } from "../linear/realization.js";
import { checkModel, type Model } from "../models/model.js";
import { checkStable } from "../models/stability.js";
import type { FilterType, FullSpecOf, Init, Option } from "./filter-type.js";
import { LinearStage } from "./linear-stage.js";

const NAMES: Names = { order: "order", cutoff: "cutoff" };
/** These give the coefficients that run. The others' are derived, and a later release may derive other bits. */
const GIVEN_OUTRIGHT = ["arma", "ma", "sos"];

const b = { kind: "coefficients", limit: "maxFirOrder" } as const;
const roots = { kind: "roots", limit: "maxIirOrder" } as const;
const order = { kind: "integer", limit: "maxIirOrder", field: { label: "Order", start: "4" } } as const;
const cutoff = {
  kind: "cutoff",
  about: "One frequency, or two for a band.",
  field: { label: "Cutoff", start: "0.1", unit: "frequency" },
} as const;
const band = {
  kind: "choice",
  choices: ["low", "high", "pass", "stop"],
  default: "low",
  field: {
    label: "Band",
    start: "low",
    words: { low: "Low-pass", high: "High-pass", pass: "Band-pass", stop: "Band-stop" },
  },
} as const;
const sampleRateHz = {
  kind: "positive",
  optional: true,
  about: "If given, frequencies are in hertz. Otherwise they are fractions of Nyquist.",
  field: { name: "rate", label: "Sample rate (Hz)", start: "" },
} as const;
const init = { kind: "init", default: "steady", limit: "maxFirOrder" } as const;

/** A filter type that runs a linear model. Each has the option `init`. */
function linear<const Type extends string, const O extends Record<string, Option>>(
  type: Pick<FilterType<Type, O, FullSpecOf<{ type: Type; options: O }>>, "type" | "form" | "options"> & {
    model(spec: FullSpecOf<{ type: Type; options: O }>): Model;
  },
) {
  type Spec = FullSpecOf<{ type: Type; options: O }> & { init: Init };
  return {
    ...type,
    options: { ...type.options, init },
    create(spec: Spec) {
      const model = checkModel(type.model(spec));
      checkStable(model);
      return new LinearStage(realize(model), spec.init, !GIVEN_OUTRIGHT.includes(type.type));
    },
  };
}

export const LINEAR_TYPES = [
  linear({ type: "arma", options: { b, a: { ...b, limit: "maxIirOrder" } }, model: (spec) => spec }),
  linear({ type: "ma", options: { b }, model: (spec) => spec }),
  linear({
    type: "zpg",
    options: { zeros: roots, poles: roots, gain: { kind: "number" } },
    model: (spec) => spec,
  }),
  linear({
    type: "sos",
    options: { sections: { kind: "sections", limit: "maxIirOrder" } },
    model: (spec) => spec,
  }),
  linear({
    type: "butter",
    form: { title: "Butterworth", about: "The flattest pass band for its order." },
    options: { order, cutoff, band, sampleRateHz },
    model: ({ order, cutoff, band, sampleRateHz }) =>
      designButter(NAMES, order, cutoff, band, { sampleRateHz }),
  }),
  linear({
    type: "cheby1",
    form: {
      title: "Chebyshev I",
      about: "Steeper than Butterworth, for some ripple. An even order lowers a steady level by that ripple.",
    },
    options: {
      order,
      rippleDb: { kind: "number", field: { name: "ripple", label: "Ripple (dB)", start: "1" } },
      cutoff,
      band,
      sampleRateHz,
    },
    model: ({ order, rippleDb, cutoff, band, sampleRateHz }) =>
      designCheby1(NAMES, order, rippleDb, cutoff, band, { sampleRateHz }),
  }),
  linear({
    type: "fir1",
    form: { title: "Windowed FIR", about: "Keeps a wave's shape, and delays it by half the order." },
    options: {
      order: {
        kind: "integer",
        limit: "maxFirOrder",
        field: { name: "firOrder", label: "Order", start: "40" },
      },
      cutoff,
      band,
      sinc: { kind: "flag", optional: true },
      sampleRateHz,
    },
    model: ({ order, cutoff, band, sinc, sampleRateHz }) =>
      designFir1(NAMES, order, cutoff, band, { sampleRateHz, sinc }),
  }),
  linear({
    type: "fir2",
    options: {
      order: { kind: "integer", most: MAX_FIR_ORDER, limit: "maxFirOrder" },
      f: { kind: "numbers", limit: "maxFirOrder" },
      m: { kind: "numbers" },
      sampleRateHz,
    },
    model: ({ order, f, m, sampleRateHz }) => fir2(order, f, m, { sampleRateHz }),
  }),
  linear({
    type: "notch",
    form: { title: "Notch", about: "Removes one frequency, such as mains hum. A higher Q is narrower." },
    options: {
      frequency: { kind: "number", field: { label: "Frequency", start: "0.2", unit: "frequency" } },
      q: { kind: "number", field: { label: "Q", start: "30" } },
      sampleRateHz,
    },
    model: ({ frequency, q, sampleRateHz }) => notch(frequency, q, { sampleRateHz }),
  }),
] as const;
