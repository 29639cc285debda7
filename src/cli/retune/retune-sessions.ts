import type { RetuneResult } from "../../protocol/retune.js";
import { tell, withClient } from "../common/connect.js";
import { EXIT, Failure } from "../common/failure.js";
import type { RetuneFlags } from "./flags.js";

/** The session's name, then a line for each field that changes. */
function describe({ session, from, to, message }: RetuneResult): string {
  const [before, after] = [from, to].map((definition = Object()) => new Map(Object.entries(definition)));
  const lines = [...new Set([...before.keys(), ...after.keys()])].flatMap((field) => {
    const [old, wanted] = [before, after].map((fields) => JSON.stringify(fields.get(field)) ?? "(unset)");
    return old === wanted ? [] : [`  ${field}: ${old} → ${wanted}\n`];
  });
  return `${session}${message === undefined ? "" : ` failed: ${message}`}\n${lines.join("")}`;
}

export async function retuneSessions(pattern: string, flags: RetuneFlags): Promise<void> {
  const counts = { changed: 0, unchanged: 0, no_rule: 0, failed: 0 };
  await withClient(flags, {}, tell, async (client) => {
    for await (const result of client.applyRules(pattern, { dryRun: flags.dryRun })) {
      counts[result.outcome]++;
      if (result.to) process.stdout.write(describe(result));
    }
  });
  const { changed, unchanged, no_rule: unmatched, failed } = counts;
  if (changed + unchanged + unmatched + failed === 0) throw new Failure(`no session matches ${pattern}`);
  const rest = unmatched > 0 ? `, ${unmatched} with no rule` : "";
  tell(
    `${changed} ${flags.dryRun ? "would change" : "changed"}, ${unchanged} already as their rule says${rest}`,
  );
  if (failed > 0) throw new Failure(`${failed} could not be retuned`, EXIT.refused);
}
