import { counted, listed } from "../../inputs/files/file-error.js";
import { Refusal } from "../../protocol/errors.js";
import type { Settings } from "../../server/settings.js";
import { print } from "../common/csv-output.js";
import { Failure } from "../common/failure.js";
import { type InputFile, withInputFile } from "../common/input-file.js";
import { Progress } from "../common/progress.js";
import { settingsIn } from "../inspect/preview.js";
import { ReplayClock } from "../replay/replay-clock.js";
import { deviceFor, sessionNamer } from "../replay/session-names.js";
import type { BacktestFlags } from "./flags.js";
import { Report } from "./report.js";
import { type Series, Trial } from "./trial.js";

const ROWS_PER_FLUSH = 1000;
const DEFAULT_PERIOD_MS = 1000;

export async function backtestFiles(paths: string[], flags: BacktestFlags): Promise<void> {
  const configs = flags.against === undefined ? [flags.config] : [flags.config, flags.against];
  const settings = await Promise.all(configs.map(namedSettingsIn));
  const progress = new Progress(!flags.quiet);
  const report = new Report(configs);
  const timeUse = flags.start === undefined ? "instants" : "intervals";
  let failure: Failure | undefined;
  let failed = 0;
  for (const [i, path] of paths.entries()) {
    const show = (rows: number, fraction = 0) =>
      progress.update(`${path}: ${counted(rows, "row")}`, (i + fraction) / paths.length);
    try {
      await withInputFile(path, { ...flags, timeUse }, progress, async (file) => {
        const { trials, endMs } = await run(file, deviceFor(path, flags.device), settings, flags, show);
        progress.clear();
        for (const [at, trial] of trials.entries()) warnOf(trial, file.name, configs[at]);
        if (flags.json) await print(report.lines(path, trials));
        else report.add(path, trials, endMs);
      });
    } catch (error) {
      // One faulty recording must not cost the results of the others.
      failure = error instanceof Refusal ? new Failure(`${path}: ${error.message}`) : (error as Failure);
      if (!(failure instanceof Failure) || paths.length === 1) throw failure;
      process.stderr.write(`steadyline: ${failure.message}\n`);
      failed++;
    }
  }
  if (!flags.json) await report.print(!flags.quiet && paths.length > 1);
  if (failure) throw new Failure(`${failed} of ${paths.length} recordings are left out`, failure.exitCode);
}

/** Of two files, a fault must say which it is in. */
const namedSettingsIn = (config: string) =>
  settingsIn(config).catch((error) => {
    const isUnnamed = error instanceof Failure && !error.message.includes(config);
    throw isUnnamed ? new Failure(`${config}: ${error.message}`) : error;
  });

function warnOf({ unmatched, conflicts, series }: Trial, recording: string, config: string): void {
  const warn = (warning: string) => process.stderr.write(`warning: ${recording}: ${warning}\n`);
  if (unmatched.length > 0) warn(`no rule of ${config} matches ${listed(unmatched)}`);
  for (const name of conflicts)
    warn(`it has a column for ${name}, so ${config} does not derive that session`);
  const judged = [...series.values()].filter(({ definition }) => definition.alerts?.length);
  if (judged.length === 0)
    warn(`no session has an alert in ${config}: compare the names with \`steadyline inspect\``);
  for (const { name, epoch } of judged)
    if (!epoch) warn(`${name} gets no sample under ${config}: check the names of its inputs`);
}

/** Gives each row its time: the recording's own, counted from 0 if it has no date, unless `--start` shifts it. */
function timerOf({ timeOrigin, name }: InputFile, flags: BacktestFlags): (recordedMs: number) => number {
  if (timeOrigin && flags.start === undefined && flags.periodMs === undefined)
    return (recordedMs) => recordedMs;
  if (!timeOrigin && flags.periodMs === undefined)
    process.stderr.write(
      `note: ${name} has no times, so its rows count as a second apart: give --period-ms\n`,
    );
  const periodMs = flags.periodMs ?? (timeOrigin ? undefined : DEFAULT_PERIOD_MS);
  const clock = new ReplayClock(
    timeOrigin,
    { ...flags, periodMs },
    flags.start === undefined ? () => 0 : Date.now,
  );
  return (recordedMs) => clock.next(recordedMs);
}

async function run(
  file: InputFile,
  device: string,
  settings: Settings[],
  flags: BacktestFlags,
  show: (rows: number, fraction?: number) => void,
) {
  const sessionsOf = sessionNamer(device, file);
  const timeOf = timerOf(file, flags);
  const trials = settings.map((one) => new Trial(one, flags.start === undefined ? Date.now() : Infinity));
  /** For each entity and column, the series of each trial. */
  const byEntity = new Map<string, Series[][]>();
  const seriesOf = (entity: string) => {
    const met = trials.map((trial) => trial.meet(sessionsOf(entity)));
    const series = file.columns.map((_, column) => met.flatMap((ofTrial) => ofTrial[column] ?? []));
    byEntity.set(entity, series);
    return series;
  };
  let [rows, flushedRows, lastMs, endMs] = [0, 0, Number.NaN, -Infinity];
  try {
    for (const entity of file.entities ?? [""]) seriesOf(entity);
    for await (const samples of file.samples) {
      for (const { timeMs: recordedMs, entity, values, columns } of samples) {
        const timeMs = timeOf(recordedMs);
        if (rows - flushedRows >= ROWS_PER_FLUSH * byEntity.size && timeMs !== lastMs) {
          // In long format, one entity's rows may all come after another's.
          for (const trial of trials) await trial.flush(!file.entities);
          flushedRows = rows;
          show(rows, file.fraction());
        }
        const series = byEntity.get(entity) ?? seriesOf(entity);
        for (let i = 0; i < values.length; i++) {
          for (const one of series[columns ? columns[i] : i]) {
            one.times.push(timeMs);
            one.values.push(values[i]);
          }
        }
        rows++;
        lastMs = timeMs;
        endMs = Math.max(endMs, timeMs);
      }
    }
    for (const trial of trials) await trial.finish(endMs);
    return { trials, endMs };
  } finally {
    await Promise.all(trials.map((trial) => trial.close()));
  }
}
