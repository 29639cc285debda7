import { createFilter } from "steadyline/dsp";
import { Join } from "../../src/derived/join.js";
import { DeriveRules, deriveSettings } from "../../src/derived/rules.js";
import { limits } from "../../src/protocol/limits.js";
import { printTable } from "../table.js";
import { alertScore, type Labelled, plainHold } from "./false-alerts.js";
import type { Values } from "./scenes.js";

/** A fetal heart rate with the mother's beside it, which the sensor often picks up instead. */
export type Paired = Labelled & { mother: Values };

/** The last was chosen on the even-numbered records. */
const FORMULAS = [
  "fhr.value",
  "abs(fhr.value - mother.value) < 5 ? null : fhr.value",
  "abs(fhr - mother) < 10 || abs(fhr.value - mother.value) < 10 ? null : fhr.value",
];

/** The results of the server's own join and formula, with both inputs behind `adaptive`. */
function derive({ values, mother }: Paired, formula: string): number[] {
  const rule = { session: "checked", inputs: { fhr: "fhr", mother: "mother" }, on: ["fhr"], formula };
  const plan = new DeriveRules(deriveSettings.parse([rule]), limits.parse({})).planFor(rule.session);
  if (!plan) throw new Error("the rule makes no session");
  const join = new Join(plan);
  for (const [i, series] of [values, mother].entries()) {
    const { level, slope } = createFilter({ type: "adaptive" }).push(series);
    const [time, value] = [series.map((_, second) => 1000 * second), series.map((x) => x ?? Number.NaN)];
    join.inputs[i].add({
      seq: 1,
      arrivalMs: Infinity,
      offsets: [],
      time,
      value,
      level: [...level],
      slope: [...slope],
    });
  }
  return join.take(Infinity, Infinity).value;
}

/** The false alerts that `adaptive` leaves behind each formula: on all records, and on those that it was not chosen on. */
export function printSecondSignal(records: Paired[]): void {
  const sets = [records, records.filter((_, i) => i % 2 === 1)];
  const holds = sets.map(plainHold);
  const rows = FORMULAS.map((formula) => {
    const levels = new Map(
      records.map((record) => {
        const results = derive(record, formula);
        const { level } = createFilter({ type: "adaptive" }).push(results);
        // No alert on the level judges a missing sample.
        return [record.values, level.map((x, i) => (Number.isNaN(results[i]) ? Number.NaN : x))];
      }),
    );
    const scores = sets.map((set) => alertScore(set, 0, (values) => levels.get(values) ?? []));
    const [{ falseAlerts, missed, delay }] = scores;
    const ratios = scores.map((score, i) => (score.falseAlerts / holds[i](score.delay)).toFixed(2));
    return [`\`${formula.replaceAll("|", "\\|")}\``, falseAlerts, missed, delay.toFixed(1), ...ratios];
  });
  const header = ["formula", "false", "missed", "delay, s", "false, to a plain hold", "on the other half"];
  printTable("Alerts on labelled heart rates, checked against the mother's", header, rows);
}
