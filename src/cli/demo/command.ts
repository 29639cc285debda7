import { setTimeout as sleep } from "node:timers/promises";
import { Command } from "commander";
import { Failure } from "../common/failure.js";
import { flag } from "../common/flags.js";
import { closeOnSignal, parsePort } from "../common/serving.js";

const TICK_MS = 40;

async function demo({ port }: { port: number }): Promise<void> {
  const [{ createServer, StartupError }, { createClient }, { simulate }, { DERIVE, WHAT_TO_WATCH }] =
    await Promise.all([
      import("../../index.js"),
      import("../../client/index.js"),
      import("./simulation.js"),
      import("./ward.js"),
    ]);
  const server = await createServer({ port, store: "memory", logLevel: "warn", derive: DERIVE });
  const url = await server.listen().catch(async (error) => {
    await server.close();
    throw error instanceof StartupError ? new Failure(error.message) : error;
  });
  closeOnSignal(server);
  const tick = await simulate(createClient(url));
  process.stdout.write(`Steadyline demo: open ${url}
The beds and sensors are simulated, and nothing is kept. Ctrl-C stops it.

${WHAT_TO_WATCH}
`);
  for (;;) {
    await sleep(TICK_MS);
    // A visitor may have got there first, as by pausing the alert that is to be acknowledged.
    await tick().catch(({ message }: Error) =>
      process.stderr.write(`The demo left out a step: ${message}\n`),
    );
  }
}

export function demoCommand(): Command {
  return new Command("demo")
    .description("run the service and its dashboard on simulated beds and sensors")
    .addOption(flag("--port <number>", "the port, or 0 for any free one").argParser(parsePort).default(8080))
    .action(demo);
}
