import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import type { Paired } from "./second-signal.js";
import type { River } from "./slow-sensors.js";
import type { Vitals } from "./vitals.js";

export interface RealData {
  vitals: Vitals;
  fetal: Paired[];
  rivers: River[];
}

export function loadRealData(folder: string): RealData {
  const load = (name: string) =>
    JSON.parse(gunzipSync(readFileSync(join(folder, `${name}.json.gz`))).toString());
  return { vitals: load("vitals"), fetal: load("fetal"), rivers: load("river") };
}

/** Every second recording of each set, from the one with this index. */
export function halfOf({ vitals, fetal, rivers }: RealData, first: 0 | 1): RealData {
  const half = <T>(list: T[]) => list.filter((_, i) => i % 2 === first);
  const kinds = Object.entries(vitals).map(([name, kind]) => [name, { ...kind, series: half(kind.series) }]);
  return { vitals: Object.fromEntries(kinds), fetal: half(fetal), rivers: half(rivers) };
}
