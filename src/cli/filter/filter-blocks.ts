import {
  createFilter,
  type Estimates,
  type StageSpec,
  type StreamingFilter,
  type StreamOptions,
} from "../../dsp/index.js";
import { asAngle } from "../../dsp/stream/as-angle.js";
import { needsTimes } from "../../dsp/stream/spec.js";
import type { Sample } from "../../inputs/files/samples.js";
import type { InputFile } from "../common/input-file.js";
import type { Progress } from "../common/progress.js";
import { filterWhole, type LookAhead } from "./whole-series.js";

/** A run of rows with their estimates. It is kept by column, so that a whole series fits in memory. */
export interface Block extends Estimates {
  timesMs: Float64Array;
  values: Float64Array;
  /** Each value on the level's scale: as it is, as an angle within one turn, or as a counter's rise per second. */
  inputs: Float64Array;
  written: (string | undefined)[] | undefined;
  /** Undefined unless the file is in long format. */
  entities: string[] | undefined;
}

type Estimator = (entity: string, values: Float64Array, timesMs: Float64Array) => Estimates;

/** Runs a filter of its own for each entity. */
function online(stages: StageSpec[], options: StreamOptions & { flags?: boolean }): Estimator {
  const filters = new Map<string, StreamingFilter>();
  const usesTimes = needsTimes(stages, options);
  return (entity, values, timesMs) => {
    const filter = filters.get(entity) ?? createFilter(stages, options);
    filters.set(entity, filter);
    return filter.push(values, usesTimes ? timesMs : undefined);
  };
}

/** The file's rows in order, each block as soon as its estimates are known. */
export async function* filterBlocks(
  file: InputFile,
  stages: StageSpec[],
  modes: LookAhead & StreamOptions & { flags?: boolean },
  progress: Progress,
): AsyncGenerator<Block> {
  const timesIfUsed = (timesMs: Float64Array) => (needsTimes(stages, {}) ? timesMs : undefined);
  // A counter's rates are a step of their own, since the plot, the alerts and the whole-series filters need them too.
  const rates = modes.counter ? online([{ type: "none" }], { counter: true }) : undefined;
  const levels = online(stages, { wrap: modes.wrap, flags: modes.flags });
  const rows = () => `${file.tally.read.toLocaleString("en-US")} rows`;
  const held: Block[] = [];
  for await (const samples of file.samples) {
    const block = blockOf(samples, file.entities !== undefined);
    if (rates) {
      estimate([block], rates);
      block.inputs = block.level.slice();
    }
    if (modes.flags)
      block.flag = Array.from(block.inputs, (input) => (Number.isNaN(input) ? "missing" : "ok"));
    if (modes.centred || modes.filtfilt) held.push(block);
    else {
      estimate([block], levels);
      if (modes.wrap !== undefined) block.inputs = block.inputs.map((input) => asAngle(input, modes.wrap));
      yield block;
    }
    progress.update(held.length > 0 ? `reading ${rows()}` : rows(), file.fraction());
  }
  if (held.length === 0) return;
  progress.show(`filtering ${rows()}`);
  estimate(held, (_, values, timesMs) => filterWhole(stages, modes, values, timesIfUsed(timesMs)));
  for (const [at, block] of held.entries()) {
    yield block;
    progress.update(`writing: ${Math.floor((100 * at) / held.length)}%`);
  }
}

function blockOf(samples: Sample[], isLong: boolean): Block {
  const [timesMs, values, level, slope] = Array.from({ length: 4 }, () => new Float64Array(samples.length));
  samples.forEach((sample, at) => {
    timesMs[at] = sample.timeMs;
    values[at] = sample.values[0] ?? Number.NaN;
  });
  const written = samples.some((sample) => sample.written !== undefined)
    ? samples.map((sample) => sample.written)
    : undefined;
  return {
    timesMs,
    values,
    inputs: values,
    level,
    slope,
    written,
    entities: isLong ? samples.map(({ entity }) => entity) : undefined,
  };
}

/** Fills in the blocks' estimates from their inputs. Each entity is a series of its own. */
function estimate(blocks: Block[], estimator: Estimator): void {
  const eachRow = (visit: (entity: string, block: Block, at: number) => void) => {
    for (const block of blocks) {
      for (let at = 0; at < block.values.length; at++) visit(block.entities?.[at] ?? "", block, at);
    }
  };
  const lengths = new Map<string, number>();
  eachRow((entity) => lengths.set(entity, (lengths.get(entity) ?? 0) + 1));
  const inputs = new Map(
    [...lengths].map(([entity, length]) => [
      entity,
      { values: new Float64Array(length), timesMs: new Float64Array(length), next: 0 },
    ]),
  );
  eachRow((entity, block, at) => {
    const input = inputs.get(entity);
    if (!input) return;
    input.values[input.next] = block.inputs[at];
    input.timesMs[input.next++] = block.timesMs[at];
  });
  const outputs = new Map(
    [...inputs].map(([entity, { values, timesMs }]) => [
      entity,
      { ...estimator(entity, values, timesMs), next: 0 },
    ]),
  );
  eachRow((entity, block, at) => {
    const output = outputs.get(entity);
    if (!output) return;
    if (block.flag && output.flag) block.flag[at] = output.flag[output.next];
    block.level[at] = output.level[output.next];
    block.slope[at] = output.slope[output.next++];
  });
}
