import {
  createFilter,
  type Estimates,
  filtfilt,
  type LinearSpec,
  type RmSpec,
  rmFilter,
  type StageSpec,
  type StreamOptions,
} from "../../dsp/index.js";
import { isLinear, modelOf } from "../../dsp/stream/spec.js";
import { EXIT, Failure } from "../common/failure.js";
import { withFilterErrors } from "../common/filter-text.js";

/** Which stages may look at later samples, and so need the whole series. */
export interface LookAhead {
  centred?: boolean;
  filtfilt?: boolean;
}

/** Refuses what cannot work, before a long file is read. */
export function checkLookAhead(stages: StageSpec[], modes: LookAhead & StreamOptions): void {
  const refuse = (message: string) => new Failure(message, EXIT.usage);
  const medians = stages.filter((stage) => stage.type === "rm");
  if (modes.wrap !== undefined && (modes.centred || modes.filtfilt)) {
    throw refuse(
      `--wrap works with online filters only: leave out --${modes.centred ? "centred" : "filtfilt"}`,
    );
  }
  if (modes.filtfilt && !stages.some(isLinear)) {
    throw refuse("--filtfilt is for linear filters such as butter: for rm, use --centred");
  }
  if (!modes.centred) return;
  if (medians.length === 0) throw refuse("--centred is for rm: for a linear filter, use --filtfilt");
  for (const { width, axis, windowMs, clamp } of medians) {
    if (width % 2 === 0)
      throw refuse(`width is ${width}, but a centred window must be odd: use ${width + 1}`);
    if (axis === "time") throw refuse("--centred works on the index axis only: leave out axis=time");
    if (windowMs !== undefined) throw refuse("--centred has a window of samples only: leave out windowMs");
    if (clamp) throw refuse("clamp is for an online filter: leave it out, or leave out --centred");
  }
}

export function filterWhole(
  stages: StageSpec[],
  modes: LookAhead,
  values: Float64Array,
  times?: Float64Array,
): Estimates {
  let estimates: Estimates = { level: values, slope: values };
  for (const stage of stages) {
    const input = estimates.level;
    estimates = withFilterErrors(() => {
      if (modes.centred && stage.type === "rm") return centred(stage, input);
      if (modes.filtfilt && isLinear(stage)) return zeroPhase(stage, input);
      return createFilter(stage).push(input, times);
    });
  }
  return estimates;
}

function centred({ width, minNonNAs }: RmSpec, values: Float64Array): Estimates {
  if (width > values.length) {
    throw new Failure(
      `width is ${width}, but the series has only ${values.length} samples: use a narrower window`,
      EXIT.usage,
    );
  }
  return rmFilter(values, { width, minNonNAs });
}

/** As in a streaming filter, a missing sample is filled by the last present one and has no estimate. */
function zeroPhase(stage: LinearSpec, values: Float64Array): Estimates {
  let held = values.find((value) => !Number.isNaN(value)) ?? 0;
  const filled = values.map((value) => {
    if (!Number.isNaN(value)) held = value;
    return held;
  });
  const level = filtfilt(modelOf(stage), filled).map((value, at) =>
    Number.isNaN(values[at]) ? Number.NaN : value,
  );
  return { level, slope: level.map((value, at) => value - (level[at - 1] ?? Number.NaN)) };
}
