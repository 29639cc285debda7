import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { describe, test } from "vitest";

export function findProgram(name: string) {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

/** A suite that needs outside programs: skipped by name where one is absent, failed when CI is set. */
export function describeWith(programs: string[], title: string, suite: () => void) {
  const absent = programs.filter((name) => !findProgram(name));
  if (absent.length === 0) return describe(title, suite);
  const reason = `${title} (needs ${absent.join(", ")})`;
  if (!process.env.CI) return test.skip(reason);
  return test(reason, () => {
    throw new Error(`${absent.join(", ")} must be installed when CI is set`);
  });
}
