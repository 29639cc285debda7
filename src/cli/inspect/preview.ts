import { matcher } from "../../protocol/name-parts.js";
import type { Reading } from "../../protocol/reading.js";
import { StartupError } from "../../protocol/startup-error.js";
import { readConfigFile } from "../../server/config-file.js";
import { parseSettings, type Settings } from "../../server/settings.js";
import { Failure } from "../common/failure.js";
import { printTable } from "./inspector.js";

const SHOWN_SAMPLES = 3;

/** The settings in `--config`, or the defaults. Nothing listens, so nothing needs a token. */
export async function settingsIn(config: string | undefined): Promise<Settings> {
  try {
    const given = config === undefined ? {} : await readConfigFile(config, process.env);
    return parseSettings({ ...given, allowAnonymous: true });
  } catch (error) {
    throw error instanceof StartupError ? new Failure(error.message) : error;
  }
}

function valuesOf(readings: Reading[]): string {
  const shown = readings
    .slice(0, SHOWN_SAMPLES)
    .map(({ value }) => (value === null ? "missing" : Number(value.toPrecision(12))));
  const { unit = "", timeMs } = readings[0];
  if (readings.length === 1) return readings[0].value === null ? "missing" : `${shown[0]} ${unit}`;
  const rateHz = (1000 * (readings.length - 1)) / (readings[readings.length - 1].timeMs - timeMs);
  return `${shown.join(" ")}${readings.length > SHOWN_SAMPLES ? " …" : ""} ${unit} (${readings.length} at ${Number(rateHz.toPrecision(4))} Hz)`;
}

/** Prints what a server with these rules would do with a file's rows, and then the totals. */
export class Preview {
  readonly #rules;
  /** The time and value of each row so far, by session. */
  readonly #seen = new Map<string, Set<string>>();
  #table: string[][] = [];
  #samples = 0;
  #leftOut = 0;

  constructor({ rules }: Settings) {
    this.#rules = rules.map(({ match, unit }) => ({ matches: matcher(match), unit }));
  }

  readonly ruleUnits = (session: string): string | undefined => this.#ruleFor(session)?.unit;

  /** `readings` are those of one row, and so of one session. */
  add(label: string, readings: Reading[], note = ""): void {
    const [{ session, timeMs, dropRepeats }] = readings;
    const seen = this.#seen.get(session) ?? new Set();
    const key = `${timeMs} ${readings.map(({ value }) => value)}`;
    if (!this.#ruleFor(session)) this.leaveOut(label, `no rule matches ${session}`);
    else if (dropRepeats && seen.has(key)) this.leaveOut(label, `repeats a sample of ${session}`);
    else {
      this.#seen.set(session, seen.add(key));
      this.#samples += readings.length;
      this.#table.push([
        "",
        label,
        session,
        dropRepeats ? new Date(timeMs).toISOString() : "on arrival",
        `${valuesOf(readings)} ${note}`,
      ]);
    }
  }

  leaveOut(label: string, reason: string): void {
    this.#leftOut++;
    this.#table.push(["", label, `left out: ${reason}`]);
  }

  /** Prints the rows that were added since the last call. */
  async print(heading: string): Promise<void> {
    await printTable([[heading], ...this.#table]);
    this.#table = [];
  }

  printTotals(): Promise<void> {
    return printTable([
      [],
      [`Sessions: ${this.#seen.size}. Samples: ${this.#samples}. Left out: ${this.#leftOut}.`],
    ]);
  }

  #ruleFor(session: string) {
    return this.#rules.find(({ matches }) => matches(session));
  }
}
