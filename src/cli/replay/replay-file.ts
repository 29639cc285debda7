import { setTimeout as sleep } from "node:timers/promises";
import type { DefinitionInput } from "../../client/index.js";
import { counted, FileError, listed } from "../../inputs/files/file-error.js";
import { withClient } from "../common/connect.js";
import { parseFilters } from "../common/filter-text.js";
import { type InputFile, withInputFile } from "../common/input-file.js";
import { Progress } from "../common/progress.js";
import { DEFAULT_FILTER } from "../filter/flags.js";
import type { ReplayFlags } from "./flags.js";
import { ReplayClock } from "./replay-clock.js";
import { ReplaySender } from "./replay-sender.js";
import { deviceFor, sessionNamer } from "./session-names.js";

const ROWS_PER_PUSH = 1000;
/** Rows that are due this soon go in one push. */
const GATHER_MS = 10;
const WAKE_MS = 250;
/** With the client's waits between attempts, between two and three minutes. */
const MAX_CONNECT_ATTEMPTS = 22;
const PIPE_NOTE =
  "note: a pipe's times count from now, so samples may be dated in the future: give --start, or name a file to have it end at now";

const count = (number: number) => number.toLocaleString("en-US");
const samplesText = (number: number) => counted(number, "sample");

export async function replayFile(path: string | undefined, flags: ReplayFlags): Promise<void> {
  const device = deviceFor(path, flags.device);
  const definition = definitionOf(flags);
  const progress = new Progress(!flags.quiet);
  const tell = (news: string) => {
    progress.clear();
    process.stderr.write(`${news}\n`);
  };
  // Shifted to a new start, a recording keeps only its intervals.
  const timeUse = flags.start === undefined ? "instants" : "intervals";

  await withInputFile(path, { ...flags, timeUse }, progress, async (file) => {
    const clock = new ReplayClock(file.timeOrigin, flags);
    await withClient(flags, { maxConnectAttempts: MAX_CONNECT_ATTEMPTS }, tell, async (client) => {
      const sender = new ReplaySender(client, definition);
      const sessionsOf = sessionNamer(device, file);
      if (clock.runsAhead) {
        if (file.preview) await clock.endAtNow(file.preview());
        else tell(PIPE_NOTE);
      }
      try {
        await stream(file, sessionsOf, clock, sender, progress);
      } catch (error) {
        // What was read before a fault in the file is still to be stored.
        if (error instanceof FileError) await sender.finish();
        const stored = [...sender.stored.values()].reduce((sum, samples) => sum + samples, 0);
        if (stored > 0) tell(`${samplesText(stored)} stored before this:`);
        throw error;
      }
      if (flags.quiet) return;
      if (file.leftOut.length > 0) tell(`not sent, having no numbers or no name: ${listed(file.leftOut)}`);
      for (const [session, samples] of sender.stored) tell(`${session}: ${samplesText(samples)} stored`);
    });
  });
}

/** Undefined where the server's rules are to make the sessions. */
function definitionOf({ filter, wrap, counter }: ReplayFlags): DefinitionInput | undefined {
  if (!filter && wrap === undefined && !counter) return undefined;
  const stages = parseFilters(filter ?? [DEFAULT_FILTER]);
  return {
    filter: stages.length === 1 ? stages[0] : stages,
    wrap,
    counter: counter || undefined,
  } as DefinitionInput;
}

async function stream(
  file: InputFile,
  sessionsOf: (entity: string) => string[],
  clock: ReplayClock,
  sender: ReplaySender,
  progress: Progress,
): Promise<void> {
  let startMs: number | undefined;
  let rows = 0;
  let fractionBefore = 0;
  for await (const samples of file.samples) {
    const fractionAfter = file.fraction();
    for (const [at, { timeMs, entity, values, columns }] of samples.entries()) {
      const unixMs = clock.next(timeMs);
      startMs ??= performance.now();
      const dueAtMs = startMs + clock.dueMs;
      const report = () => {
        const fraction =
          fractionAfter && fractionBefore + ((fractionAfter - fractionBefore) * at) / samples.length;
        progress.update(`${count(rows)} rows, at ${new Date(unixMs).toISOString().slice(0, 19)}Z`, fraction);
      };
      while (clock.dueMs > 0 && dueAtMs - performance.now() > GATHER_MS) {
        await sender.send();
        sender.signal.throwIfAborted();
        report();
        await sleep(Math.max(0, Math.min(WAKE_MS, dueAtMs - performance.now())));
      }
      const sessions = sessionsOf(entity);
      for (const [place, value] of values.entries())
        sender.add(sessions[columns?.[place] ?? place], value, unixMs);
      if (++rows % ROWS_PER_PUSH === 0) {
        await sender.send();
        report();
      }
    }
    fractionBefore = fractionAfter ?? 0;
    await sender.send();
  }
  await sender.finish();
}
