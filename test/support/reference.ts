import { readFileSync } from "node:fs";

/** The cases of one file of `test/reference`, whose `source` names the program that made them. */
export function referenceCases(name: string) {
  return JSON.parse(readFileSync(new URL(`../reference/${name}.json`, import.meta.url), "utf8")).cases;
}
