import { type Client, SteadylineError } from "../../client/index.js";
import { counted } from "../../inputs/files/file-error.js";
import { withClient } from "../common/connect.js";
import { print } from "../common/csv-output.js";
import { EXIT, Failure } from "../common/failure.js";
import type { DeleteFlags } from "./flags.js";

/** Deletions that overlap share the store's commits. */
const AT_ONCE = 16;

const tell = (news: string) => process.stderr.write(`steadyline: ${news}\n`);

/** Prints the names of those that are gone, also if it fails midway. A closed pipe cannot end it early. */
async function deleteAll(client: Client, names: string[]): Promise<void> {
  let gone = "";
  const remove = async (name: string) => {
    await client.delete(name).catch((error) => {
      if (!(error instanceof SteadylineError && error.code === "not_found")) throw error;
    });
    gone += `${name}\n`;
  };
  try {
    for (let at = 0; at < names.length; at += AT_ONCE) {
      const results = await Promise.allSettled(names.slice(at, at + AT_ONCE).map(remove));
      for (const result of results) if (result.status === "rejected") throw result.reason;
    }
  } finally {
    await print(gone);
  }
}

export async function deleteSessions(pattern: string, flags: DeleteFlags): Promise<void> {
  // An unset shell variable gives an empty pattern, which must never pass for all sessions.
  if (pattern === "") throw new Failure("the pattern is empty: give a name, or '*' for all", EXIT.usage);
  await withClient(flags, {}, tell, async (client) => {
    const names = (await client.list({ match: pattern })).map(({ session }) => session);
    if (names.length === 0) throw new Failure(`no session matches ${pattern}`);
    const sessions = counted(names.length, "session");
    if (!flags.yes) {
      await print(`${names.join("\n")}\n`);
      throw new Failure(`nothing is deleted: add --yes to delete ${sessions}, with all history`, EXIT.usage);
    }
    await deleteAll(client, names);
    tell(`deleted ${sessions}`);
  });
}
