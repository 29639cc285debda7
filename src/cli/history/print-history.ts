import type { Client, StepTable } from "../../client/index.js";
import { EVENTS_CSV_HEADER, eventLine, stepLines } from "../../protocol/csv.js";
import { tell, withClient } from "../common/connect.js";
import { print } from "../common/csv-output.js";
import { Failure } from "../common/failure.js";
import { EVENTS_HEADER, eventRow, rounded } from "../common/lines.js";
import type { HistoryFlags } from "./flags.js";

const MIN_COLUMN_WIDTH = 10;

/** As in 2026-03-01 22:15, with seconds and less only if steps of this length have them. */
function localTime(timeMs: number, stepMs = 1000): string {
  const shifted = new Date(timeMs - 60_000 * new Date(timeMs).getTimezoneOffset()).toISOString();
  return shifted.replace("T", " ").slice(0, stepMs % 60_000 === 0 ? -8 : stepMs % 1000 === 0 ? -5 : -1);
}

function* tableLines({ stepMs, time, series }: StepTable): Generator<string> {
  const titles = series.map(({ session, unit }) => (unit ? `${session} (${unit})` : session));
  const row = (first: string, cells: string[]) =>
    `${[first.padEnd(localTime(0, stepMs).length), ...cells.map((cell, i) => cell.padStart(Math.max(MIN_COLUMN_WIDTH, titles[i].length)))].join("  ")}\n`;
  yield row("time", titles);
  for (const [i, startMs] of time.entries())
    yield row(
      localTime(startMs, stepMs),
      series.map(({ level }) => rounded(level[i])),
    );
}

async function stepsOf(
  client: Client,
  pattern: string,
  { from, to, stay, step }: HistoryFlags,
  isCsv: boolean,
) {
  const table = await client.steps(pattern, { from, to, stay, stepMs: step });
  if (table.series.length === 0) throw new Failure(`no session matches ${pattern}`);
  const short = table.series.filter(({ keptFrom }) => (keptFrom ?? Infinity) >= table.time[0] + table.stepMs);
  for (const { session, keptFrom } of short)
    tell(`${session} has ${keptFrom === null ? "no history" : `history only from ${localTime(keptFrom)}`}`);
  return isCsv ? stepLines(table) : tableLines(table);
}

async function eventsOf(client: Client, pattern: string, { from, to, stay }: HistoryFlags, isCsv: boolean) {
  const events = await client.eventsByTime(pattern, { from, to, stay });
  if (isCsv) return [EVENTS_CSV_HEADER, ...events.map(eventLine)];
  return [EVENTS_HEADER, ...events.map((event) => eventRow(event, localTime(event.time)))];
}

export function printHistory(pattern: string, flags: HistoryFlags): Promise<void> {
  const isCsv = flags.csv === true || !process.stdout.isTTY;
  return withClient(flags, {}, tell, async (client) => {
    for (const line of await (flags.events ? eventsOf : stepsOf)(client, pattern, flags, isCsv))
      await print(line);
  });
}
