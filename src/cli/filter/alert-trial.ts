import { indexesOf } from "../../dsp/alerts/judge.js";
import { Rehearsal, type Stretch } from "../../dsp/alerts/rehearsal.js";
import { type AlertRule, watchesLevel } from "../../dsp/alerts/rule.js";
import { counted } from "../../inputs/files/file-error.js";
import type { Block } from "./filter-blocks.js";

interface Tally {
  count: number;
  samples: number;
  totalMs: number;
  longestMs: number;
}

const emptyTally = (): Tally => ({ count: 0, samples: 0, totalMs: 0, longestMs: 0 });

function add(tallies: Tally[], { alert, from, to }: Stretch): void {
  const tally = tallies[alert];
  const lastedMs = Math.max(0, to.timeMs - from.timeMs);
  tally.count++;
  tally.samples += to.sample - from.sample;
  tally.totalMs += lastedMs;
  tally.longestMs = Math.max(tally.longestMs, lastedMs);
}

/** Tries alerts on a file's estimates, and for comparison on its raw values. Each entity is judged apart. */
export class AlertTrial {
  readonly #rules: AlertRule[];
  readonly #filtered: Tally[];
  readonly #raw: Tally[];
  readonly #byEntity = new Map<string, [filtered: Rehearsal, raw: Rehearsal]>();

  constructor(rules: AlertRule[]) {
    this.#rules = rules;
    this.#filtered = rules.map(emptyTally);
    this.#raw = rules.map(emptyTally);
  }

  /** Judges a row, and returns the names of the alerts that are raised at it. */
  judge({ entities, timesMs, values, inputs, level, slope }: Block, at: number): string {
    const [filtered, raw] = this.#rehearsalsOf(entities?.[at] ?? "");
    const present = !Number.isNaN(inputs[at]);
    raw.step(present, timesMs[at], values[at], inputs[at], Number.NaN);
    const raised = filtered.step(present, timesMs[at], values[at], level[at], slope[at]);
    if (raised === 0) return "";
    return indexesOf(raised)
      .map((i) => this.#rules[i].name)
      .join(" ");
  }

  /** One line for each alert. One that is still raised counts up to the last row. */
  summary(hasTimes: boolean): string[] {
    for (const pair of this.#byEntity.values()) for (const rehearsal of pair) rehearsal.reset();
    return this.#rules.map((rule, i) => {
      const own = describe(this.#filtered[i], hasTimes);
      const raw = watchesLevel(rule) ? `; on the raw values, ${describe(this.#raw[i], hasTimes)}` : "";
      return `alert ${rule.name}: ${own}${raw}`;
    });
  }

  #rehearsalsOf(entity: string): [Rehearsal, Rehearsal] {
    let pair = this.#byEntity.get(entity);
    if (!pair) {
      const into = (tallies: Tally[]) => new Rehearsal(this.#rules, (stretch) => add(tallies, stretch));
      pair = [into(this.#filtered), into(this.#raw)];
      this.#byEntity.set(entity, pair);
    }
    return pair;
  }
}

function describe({ count, samples, totalMs, longestMs }: Tally, hasTimes: boolean): string {
  if (count === 0) return "never raised";
  const isTimed = hasTimes && !Number.isNaN(totalMs);
  const total = isTimed ? duration(totalMs) : counted(samples, "row");
  if (count === 1) return `raised once, for ${total}`;
  const longest = isTimed ? ` (longest ${duration(longestMs)})` : "";
  return `raised ${counted(count, "time")}, for ${total} in all${longest}`;
}

export function duration(ms: number): string {
  if (ms < 59_950) return `${Number((ms / 1000).toPrecision(3))} s`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  const minutes = Math.round(seconds / 60);
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
