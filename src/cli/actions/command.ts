import { Command } from "commander";
import type { Client } from "../../client/index.js";
import { duration } from "../common/durations.js";
import { flag } from "../common/flags.js";
import { addServerFlags, type ServerFlags } from "../common/server-flags.js";

interface ActionFlags extends ServerFlags {
  by?: string;
  note?: string;
}

const actionCommand = (name: string, summary: string, description: string) =>
  new Command(name).summary(summary).description(description);

const withActorFlags = (command: Command, example: string) =>
  addServerFlags(
    command
      .addOption(flag("--by <name>", "who does it (default: the token's name, or else your login)"))
      .addOption(flag("--note <text>", "why")),
  ).addHelpText("after", `\nExample:\n  steadyline ${example}`);

/** Does one thing on the server, and prints what `work` says of it. */
async function act(
  flags: ActionFlags,
  work: (client: Client, actor: { by: string; note?: string }) => Promise<string>,
) {
  const [{ tell, withClient }, { userInfo }] = await Promise.all([
    import("../common/connect.js"),
    import("node:os"),
  ]);
  await withClient(flags, {}, tell, async (client) => {
    const by = flags.by ?? (await client.access()).name ?? userInfo().username;
    process.stdout.write(`${await work(client, { by, note: flags.note })}\n`);
  });
}

export function ackCommand(): Command {
  const command = actionCommand(
    "ack",
    "mark an active alert as seen",
    "Mark an active alert as seen. It stays active until it clears.",
  )
    .argument("<session>", "the session's name")
    .argument("<alert>", "the alert's name");
  return withActorFlags(command, "ack bed-12.hr fast --note 'doctor called'").action(
    (session: string, alert: string, flags: ActionFlags) =>
      act(flags, async (client, actor) => {
        await client.acknowledge(session, alert, actor);
        return `acknowledged ${alert} of ${session}`;
      }),
  );
}

export function pauseCommand(): Command {
  const command = actionCommand(
    "pause",
    "raise no alerts for a while",
    "Clear the matching sessions' alerts, and raise none for a while. Samples are stored throughout.",
  )
    .argument("<pattern>", "a session's name; * matches any run of characters, and needs quotes")
    .addOption(
      flag("--for <duration>", "such as 10m, and at most a day; 0 ends a pause")
        .argParser(duration)
        .makeOptionMandatory(),
    );
  return withActorFlags(command, "pause 'bed-12.*' --for 10m --note washing").action(
    (pattern: string, flags: ActionFlags & { for: number }) =>
      act(flags, async (client, actor) => {
        const { sessions, until } = await client.pause(pattern, flags.for, actor);
        const which = sessions === 1 ? "1 session" : `${sessions} sessions`;
        if (flags.for === 0) return `alerts are on for ${which}`;
        const hint = sessions === 0 ? `: none matches ${pattern} yet` : "";
        return `paused ${which} until ${new Date(until).toISOString()}${hint}`;
      }),
  );
}

export function dischargeCommand(): Command {
  const command = actionCommand(
    "discharge",
    "end a device's present stay",
    "End a device's present stay. Its sessions are reset, and raise nothing until they get a reading.",
  ).argument("<device>", "its sessions' names up to the first dot");
  return withActorFlags(command, "discharge bed-12").action((device: string, flags: ActionFlags) =>
    act(flags, async (client, actor) => {
      await client.discharge(device, actor);
      return `discharged ${device}`;
    }),
  );
}
