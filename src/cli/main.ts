#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { ackCommand, dischargeCommand, pauseCommand } from "./actions/command.js";
import { backtestCommand } from "./backtest/command.js";
import { checkCommand } from "./check/command.js";
import { EXIT, Failure } from "./common/failure.js";
import { heedFalseVariables } from "./common/flags.js";
import { deleteCommand } from "./delete/command.js";
import { demoCommand } from "./demo/command.js";
import { filterCommand } from "./filter/command.js";
import { historyCommand } from "./history/command.js";
import { initCommand } from "./init/command.js";
import { inspectCommand } from "./inspect/command.js";
import { replayCommand } from "./replay/command.js";
import { retuneCommand } from "./retune/command.js";
import { serveCommand } from "./serve/command.js";
import { statusCommand } from "./status/command.js";
import { tailCommand } from "./tail/command.js";
import { exportCommand, importCommand, salvageCommand } from "./transfer/command.js";

const commands: Command[] = [
  initCommand(),
  serveCommand(),
  checkCommand(),
  statusCommand(),
  demoCommand(),
  // In the order of the help. Each loads what it needs inside its action.
  filterCommand(),
  backtestCommand(),
  replayCommand(),
  inspectCommand(),
  tailCommand(),
  historyCommand(),
  ackCommand(),
  pauseCommand(),
  dischargeCommand(),
  retuneCommand(),
  deleteCommand(),
  exportCommand(),
  importCommand(),
  salvageCommand(),
];

const manifest: { version: string; description: string } = JSON.parse(
  readFileSync(new URL("../../package.json", import.meta.url), "utf8"),
);

const program = new Command("steadyline")
  .description(manifest.description)
  .version(manifest.version)
  .showHelpAfterError("(add --help for usage)")
  .hook("preAction", (_program, command) => heedFalseVariables(command))
  .exitOverride();
for (const command of commands) program.addCommand(command.copyInheritedSettings(program));

process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  // A reader that has seen enough, such as `head`, closes the pipe. That is no failure.
  if (error.code === "EPIPE") process.exit(0);
  process.stderr.write(`steadyline: cannot write the output: ${error.message}\n`);
  process.exit(EXIT.failed);
});
// With nobody left to read the notes, the work itself can still go on.
process.stderr.on("error", () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
  } else if (error instanceof Failure) {
    process.exitCode = error.exitCode;
    process.stderr.write(`steadyline: ${error.message}\n`);
  } else {
    throw error;
  }
}
