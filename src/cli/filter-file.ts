import { accessSync, constants, writeFileSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { createFilter, type StageSpec, type StreamingFilter } from "../dsp/index.js";
import { FlagNeeded, listed } from "../inputs/files/file-error.js";
import type { Sample } from "../inputs/files/sample-reader.js";
import { numberCell, print, textCell, timeFormat } from "./csv-output.js";
import { EXIT, Failure } from "./failure.js";
import type { FilterFlags } from "./filter.js";
import { parseFilters } from "./filter-text.js";
import { describeSystemError, type InputFile, withInputFile } from "./input-file.js";
import { Plot } from "./plot.js";
import { Progress } from "./progress.js";
import { checkLookAhead, filterWhole } from "./whole-series.js";

const DEFAULT_FILTER = "rm:width=21,warmup=grow";
const ROWS_PER_WRITE = 4096;

/** Samples with their estimates, in the file's order. */
interface Filtered {
  samples: Sample[];
  level: Float64Array;
  slope: Float64Array;
}

type Estimator = (
  entity: string,
  values: Float64Array,
  times?: number[],
) => Pick<Filtered, "level" | "slope">;

export async function filterFile(path: string | undefined, flags: FilterFlags): Promise<void> {
  const filters = flags.filter ?? [DEFAULT_FILTER];
  const stages = parseFilters(filters);
  checkLookAhead(stages, flags);
  if (flags.plot !== undefined) checkPlotPath(flags.plot, path);
  const usesTimes = stages.some((stage) => stage.type === "rm" && stage.axis === "time");
  const timeUse = flags.timeFormat === "ms" ? "instants" : usesTimes ? "intervals" : "labels";
  // Rows that scroll by on the terminal are progress enough.
  const progress = new Progress(!flags.quiet && !process.stdout.isTTY);

  await withInputFile(path, { ...flags, timeUse }, progress, async (file) => {
    if (file.columns.length > 1) {
      throw new FlagNeeded(`pick one column with --column: ${listed(file.columns.map(({ name }) => name))}`);
    }
    if (usesTimes && !file.timeOrigin)
      throw new FlagNeeded("axis=time needs times: name their column with --time");
    const isLong = flags.entity !== undefined && (flags.entity.length > 1 || flags.entity[0].includes("*"));
    const checkEntity = oneEntityUnless(isLong && flags.plot === undefined, file.entities ?? []);
    const plot = flags.plot === undefined ? undefined : new Plot(file.timeOrigin);
    const formatTime = file.timeOrigin && (flags.timeFormat === "ms" ? String : timeFormat(file.timeOrigin));
    const batches =
      flags.centred || flags.filtfilt
        ? whole(file, stages, flags, usesTimes, progress)
        : online(file, stages, usesTimes, progress);

    let count = 0;
    for await (const { samples, level, slope } of batches) {
      let text = count === 0 ? `time,value,level,slope${isLong ? ",entity" : ""}\n` : "";
      samples.forEach(({ timeMs, written, entity, values: [value] }, at) => {
        count++;
        checkEntity(entity);
        const time = written === undefined ? (formatTime?.(timeMs) ?? count) : textCell(written);
        text += `${time},${numberCell(value)},${numberCell(level[at])},${numberCell(slope[at])}`;
        text += isLong ? `,${textCell(entity)}\n` : "\n";
        plot?.add(written === undefined ? timeMs : Number.NaN, value ?? Number.NaN, level[at]);
      });
      await print(text);
    }
    if (plot && flags.plot !== undefined) {
      const title = `${file.entities?.[0] ?? file.columns[0].name} · ${basename(file.name)}`;
      const method = [filters.join(" | "), flags.centred && "centred", flags.filtfilt && "filtfilt"];
      savePlot(flags.plot, () =>
        writeFileSync(flags.plot ?? "", plot.svg(title, method.filter(Boolean).join(", "))),
      );
    }
  });
}

async function* online(
  file: InputFile,
  stages: StageSpec[],
  usesTimes: boolean,
  progress: Progress,
): AsyncGenerator<Filtered> {
  const filters = new Map<string, StreamingFilter>();
  for await (const samples of file.samples) {
    yield estimate(samples, usesTimes, (entity, values, times) => {
      const filter = filters.get(entity) ?? createFilter(stages);
      filters.set(entity, filter);
      return filter.push(values, times);
    });
    progress.update(`${file.tally.read.toLocaleString("en-US")} rows`, file.fraction());
  }
}

async function* whole(
  file: InputFile,
  stages: StageSpec[],
  flags: FilterFlags,
  usesTimes: boolean,
  progress: Progress,
): AsyncGenerator<Filtered> {
  const samples: Sample[] = [];
  for await (const batch of file.samples) {
    for (const sample of batch) samples.push(sample);
    progress.update(`reading ${samples.length.toLocaleString("en-US")} rows`, file.fraction());
  }
  progress.show(`filtering ${samples.length.toLocaleString("en-US")} rows`);
  const { level, slope } = estimate(samples, usesTimes, (_, values, times) =>
    filterWhole(stages, flags, values, times),
  );
  for (let start = 0; start < samples.length; start += ROWS_PER_WRITE) {
    const end = start + ROWS_PER_WRITE;
    yield {
      samples: samples.slice(start, end),
      level: level.subarray(start, end),
      slope: slope.subarray(start, end),
    };
    progress.update(`writing: ${Math.floor((100 * start) / samples.length)}%`);
  }
}

/** Each entity is a series of its own. */
function estimate(samples: Sample[], usesTimes: boolean, estimator: Estimator): Filtered {
  const rowsOf = new Map<string, number[]>();
  samples.forEach(({ entity }, at) => {
    if (!rowsOf.get(entity)?.push(at)) rowsOf.set(entity, [at]);
  });
  const [level, slope] = [new Float64Array(samples.length), new Float64Array(samples.length)];
  for (const [entity, rows] of rowsOf) {
    const values = new Float64Array(rows.map((at) => samples[at].values[0] ?? Number.NaN));
    const estimates = estimator(entity, values, usesTimes ? rows.map((at) => samples[at].timeMs) : undefined);
    rows.forEach((at, index) => {
      level[at] = estimates.level[index];
      slope[at] = estimates.slope[index];
    });
  }
  return { samples, level, slope };
}

/** A pipe's second entity may turn up on any row. */
function oneEntityUnless(allowsSeveral: boolean, known: string[]): (entity: string) => void {
  const seen = new Set<string>();
  const check = (entities: string[]) => {
    for (const entity of entities) seen.add(entity);
    if (seen.size <= 1) return;
    throw new FlagNeeded(
      `it holds several series: pick one with --entity, or without --plot filter each with --entity '*'. They are ${listed([...seen])}`,
    );
  };
  if (allowsSeveral) return () => {};
  check(known);
  return (entity) => (seen.has(entity) ? undefined : check([entity]));
}

function checkPlotPath(plot: string, input: string | undefined): void {
  if (!/\.svg$/i.test(plot) || (input !== undefined && resolve(plot) === resolve(input))) {
    throw new Failure(
      `--plot is ${plot}, but the plot is an SVG file of its own: use a name such as plot.svg`,
      EXIT.usage,
    );
  }
  savePlot(plot, () => accessSync(dirname(plot), constants.W_OK));
}

function savePlot(path: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    throw new Failure(`cannot write ${path}: ${describeSystemError(error) ?? error}`);
  }
}
