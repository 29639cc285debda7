import { sameDefinition } from "../../protocol/definition.js";
import type { ReloadReport } from "../../protocol/reload.js";
import { matching } from "../../store/paging.js";
import type { Engine } from "../engine.js";
import { planRetune } from "../retune-plan.js";

/** Where the commands look for a server if they are given no `--url`. */
const DEFAULT_URL = "http://127.0.0.1:8080";
const MAX_REMEMBERED = 1000;

/** The narrowest pattern with at most one `*` that matches all the names. */
export function patternFor([first, ...others]: string[]): string {
  if (others.length === 0) return first;
  let [start, end] = [first, first];
  let shortest = first.length;
  for (const name of others) {
    while (!name.startsWith(start)) start = start.slice(0, -1);
    while (!name.endsWith(end)) end = end.slice(1);
    shortest = Math.min(shortest, name.length);
  }
  // The start and the end may not overlap in any name.
  return `${start}*${end.slice(Math.max(0, start.length + end.length - shortest))}`;
}

/** Counts the sessions that `steadyline retune` would change on the server at `url`. */
export async function findOutdated(engine: Engine, url = DEFAULT_URL): Promise<ReloadReport["outdated"]> {
  const names: string[] = [];
  // Most sessions share a few definitions, and comparing two costs far more than looking them up.
  const compared = new Map<string, boolean>();
  for await (const page of matching(engine.store, "*")) {
    for (const info of page) {
      const plan = planRetune(engine, info);
      if (!plan) continue;
      const key = JSON.stringify([plan.from, plan.to]);
      const isSame = compared.get(key) ?? sameDefinition(plan.from, plan.to);
      if (compared.size < MAX_REMEMBERED) compared.set(key, isSame);
      if (!isSame) names.push(info.name);
    }
  }
  if (names.length === 0) return { sessions: 0 };
  const command = `steadyline retune '${patternFor(names)}'${url === DEFAULT_URL ? "" : ` --url ${url}`}`;
  return { sessions: names.length, command };
}
