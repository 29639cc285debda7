import { channelOf } from "../../protocol/name-parts.js";
import { duration } from "../filter/alert-trial.js";
import { printTable } from "../inspect/inspector.js";
import type { Trial } from "./trial.js";

interface Tally {
  raised: number;
  totalMs: number;
  longestMs: number;
}

/** The cells that name a row, and its tally under each configuration that has that alert. */
interface Row {
  names: string[];
  tallies: (Tally | undefined)[];
}

function tallyIn(rows: Map<string, Row>, names: string[], config: number): Tally {
  const key = names.join("\n");
  const row = rows.get(key) ?? { names, tallies: [] };
  rows.set(key, row);
  row.tallies[config] ??= { raised: 0, totalMs: 0, longestMs: 0 };
  return row.tallies[config];
}

const cellsOf = (tally: Tally | undefined) =>
  tally ? [`${tally.raised}`, duration(tally.totalMs), duration(tally.longestMs)] : ["-", "-", "-"];

/** What trials of one or two configurations found, as a table or as events. */
export class Report {
  readonly #configs: string[];
  readonly #rows = new Map<string, Row>();
  /** By channel and alert, over all recordings. */
  readonly #totals = new Map<string, Row>();

  constructor(configs: string[]) {
    this.#configs = configs;
  }

  /** A recording's events as lines of JSON, in order of time. A trial's epochs are random, and are left out. */
  lines(recording: string, trials: Trial[]): string {
    const events = trials.flatMap(({ events }, i) => {
      const config = trials.length > 1 ? this.#configs[i] : undefined;
      // A session's events stay in their own order, even where its times step back.
      const latestMs = new Map<string, number>();
      return events.map(({ epoch: _epoch, ...event }) => {
        const atMs = Math.max(latestMs.get(event.session) ?? -Infinity, event.time);
        latestMs.set(event.session, atMs);
        return { atMs, line: `${JSON.stringify({ recording, config, ...event })}\n` };
      });
    });
    return events
      .sort((a, b) => a.atMs - b.atMs)
      .map(({ line }) => line)
      .join("");
  }

  /** An alert that is still raised counts up to `endMs`. */
  add(recording: string, trials: Trial[], endMs: number): void {
    for (const [config, { series, events }] of trials.entries()) {
      const talliesOf = (session: string, alert: string) => [
        tallyIn(this.#rows, [recording, session, alert], config),
        tallyIn(this.#totals, [`*.${channelOf(session)}`, alert], config),
      ];
      for (const { name, definition, epoch } of series.values())
        for (const alert of (epoch && definition.alerts) || []) talliesOf(name, alert.name);
      const clearedMs = new Map<string, number>();
      for (const { session, name, state, time } of events.toReversed()) {
        const key = `${session} ${name}`;
        if (state === "cleared") clearedMs.set(key, time);
        const lastedMs = Math.max(0, (clearedMs.get(key) ?? endMs) - time);
        for (const tally of state === "raised" ? talliesOf(session, name) : []) {
          tally.raised++;
          tally.totalMs += lastedMs;
          tally.longestMs = Math.max(tally.longestMs, lastedMs);
        }
      }
    }
  }

  /** The totals are a summary, and so go to standard error. */
  async print(withTotals: boolean): Promise<void> {
    const configs = this.#configs;
    const titles = configs.length > 1 ? [["", "", "", ...configs.flatMap((config) => [config, "", ""])]] : [];
    await printTable([
      ...titles,
      ["recording", "session", "alert", ...configs.flatMap(() => ["raised", "total", "longest"])],
      ...Array.from(this.#rows.values(), ({ names, tallies }) => [
        ...names,
        ...configs.flatMap((_, i) => cellsOf(tallies[i])),
      ]),
    ]);
    for (const { names, tallies } of withTotals ? this.#totals.values() : []) {
      const parts = configs.flatMap((config, i) => {
        const [raised, total] = cellsOf(tallies[i]);
        return tallies[i]
          ? `${raised} raised, for ${total}${configs.length > 1 ? `, under ${config}` : ""}`
          : [];
      });
      process.stderr.write(`in all, ${names.join(" ")}: ${parts.join("; ")}\n`);
    }
  }
}
