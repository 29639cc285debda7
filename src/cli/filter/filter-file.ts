import { accessSync, constants, writeFileSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { type AlertRule, limitOf, watchesLevel } from "../../dsp/alerts/rule.js";
import type { StageSpec } from "../../dsp/index.js";
import { isOnTimeAxis, needsTimes } from "../../dsp/stream/spec.js";
import { FlagNeeded, listed } from "../../inputs/files/file-error.js";
import { textCell } from "../../protocol/csv.js";
import { numberCell, print, timeFormat } from "../common/csv-output.js";
import { EXIT, Failure } from "../common/failure.js";
import { parseFilters } from "../common/filter-text.js";
import { describeSystemError, withInputFile } from "../common/input-file.js";
import { Progress } from "../common/progress.js";
import { parseAlerts } from "./alert-text.js";
import { AlertTrial } from "./alert-trial.js";
import { filterBlocks } from "./filter-blocks.js";
import { DEFAULT_FILTER, type FilterFlags } from "./flags.js";
import { SvgPlot } from "./plot.js";
import { checkLookAhead } from "./whole-series.js";

export async function filterFile(path: string | undefined, flags: FilterFlags): Promise<void> {
  const filters = flags.filter ?? [DEFAULT_FILTER];
  const stages = parseFilters(filters);
  const alerts = parseAlerts(flags.alert ?? [], stages);
  checkLookAhead(stages, flags);
  if (flags.counter && flags.wrap !== undefined) {
    throw new Failure("--wrap is for angles and --counter for meters: give one of them", EXIT.usage);
  }
  if (flags.plot !== undefined) checkPlotPath(flags.plot, path);
  const timed = whatNeedsTimes(stages, alerts, flags);
  const timeUse = flags.timeFormat === "ms" ? "instants" : timed ? "intervals" : "labels";
  // Rows that scroll by on the terminal are progress enough.
  const progress = new Progress(!flags.quiet && !process.stdout.isTTY);
  const trial = alerts.length > 0 ? new AlertTrial(alerts) : undefined;
  let hasTimes = false;

  await withInputFile(path, { ...flags, timeUse }, progress, async (file) => {
    if (file.columns.length > 1) {
      throw new FlagNeeded(`pick one column with --column: ${listed(file.columns.map(({ name }) => name))}`);
    }
    if (timed && !file.timeOrigin)
      throw new FlagNeeded(`${timed} needs times: name their column with --time`);
    hasTimes = file.timeOrigin !== undefined;
    const isLong = flags.entity !== undefined && (flags.entity.length > 1 || flags.entity[0].includes("*"));
    const checkEntity = oneEntityUnless(isLong && flags.plot === undefined, file.entities ?? []);
    const plot = flags.plot === undefined ? undefined : new SvgPlot(file.timeOrigin, limitsToDraw(alerts));
    const formatTime = file.timeOrigin && (flags.timeFormat === "ms" ? String : timeFormat(file.timeOrigin));

    let count = 0;
    const header = `time,value,level,slope${flags.flags ? ",flag" : ""}${isLong ? ",entity" : ""}${trial ? ",alert" : ""}\n`;
    for await (const block of filterBlocks(file, stages, flags, progress)) {
      const { timesMs, values, inputs, level, slope, written, entities, flag } = block;
      const lines = count === 0 ? [header] : [];
      for (let at = 0; at < values.length; at++) {
        count++;
        if (entities) checkEntity(entities[at]);
        const asWritten = written?.[at];
        const time = asWritten === undefined ? (formatTime?.(timesMs[at]) ?? count) : textCell(asWritten);
        const entity = isLong ? `,${textCell(entities?.[at] ?? "")}` : "";
        const raised = trial?.judge(block, at);
        const numbers = `${numberCell(values[at])},${numberCell(level[at])},${numberCell(slope[at])}`;
        lines.push(`${time},${numbers}${flag ? `,${flag[at]}` : ""}${entity}${trial ? `,${raised}` : ""}\n`);
        plot?.add(asWritten === undefined ? timesMs[at] : Number.NaN, inputs[at], level[at]);
        if (raised) plot?.shade();
      }
      await print(lines.join(""));
    }
    if (plot && flags.plot !== undefined) {
      const title = `${file.entities?.[0] ?? file.columns[0].name} · ${basename(file.name)}`;
      const method = [
        filters.join(" | "),
        flags.centred && "centred",
        flags.filtfilt && "filtfilt",
        flags.counter && "of the rise per second",
      ];
      savePlot(flags.plot, () =>
        writeFileSync(flags.plot ?? "", plot.svg(title, method.filter(Boolean).join(", "))),
      );
    }
  });
  if (!flags.quiet) for (const line of trial?.summary(hasTimes) ?? []) process.stderr.write(`${line}\n`);
}

/** The first thing asked for that cannot work without the rows' times, as the user wrote it. */
function whatNeedsTimes(
  stages: StageSpec[],
  alerts: AlertRule[],
  { counter }: FilterFlags,
): string | undefined {
  if (counter) return "--counter";
  const stage = stages.find((one) => needsTimes(one, {}));
  if (stage) return isOnTimeAxis(stage) ? "axis=time" : "maxBurstMs" in stage ? "maxBurstMs" : "windowMs";
  return (["forMs", "clearForMs", "quietMs", "unchangedMs"] as const).find((wait) =>
    alerts.some((rule) => rule[wait]),
  );
}

const limitsToDraw = (alerts: AlertRule[]) =>
  alerts.filter(watchesLevel).flatMap((rule) => limitOf(rule) ?? []);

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
