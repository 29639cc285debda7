// Builds for `npm ci`, `npm pack` and an install from git. npm also runs this when `npx steadyline` first links
// a clone into its cache, and a clone that is built needs no second build.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";

if (process.env.npm_command !== "exec" || !existsSync("dist/cli/main.js")) {
  process.exitCode = spawnSync("npm run build", { shell: true, stdio: "inherit" }).status ?? 1;
}
