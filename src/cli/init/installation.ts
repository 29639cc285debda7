// How to name this copy of the package from the working folder, whether it is a clone, a dependency or global.
import { delimiter, dirname, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";

export const packageFile = (path: string): URL => new URL(`../../../${path}`, import.meta.url);

/** Whether the working folder is in the clone, or in the project that has the package as a dependency. */
function isInProject(): boolean {
  const [project] = fileURLToPath(packageFile("")).split(/(?<=[\\/])node_modules[\\/]/);
  return (process.cwd() + sep).startsWith(project);
}

/** Where an editor finds the JSON Schema, with no network. In a project it is relative, and so moves with it. */
export function schemaAddress(): string {
  const schema = packageFile("dist/settings.schema.json");
  return isInProject() ? relative(".", fileURLToPath(schema)).replaceAll(sep, "/") : schema.href;
}

/** What to type in a shell to run this program. */
export function programName(): string {
  const { PATH = "", npm_command: npmCommand } = process.env;
  // npm adds folders to PATH that the user's shell lacks.
  if (!npmCommand && PATH.split(delimiter).includes(dirname(process.argv[1]))) return "steadyline";
  // Anywhere else, npx would look for it in the registry.
  if (isInProject()) return "npx steadyline";
  const main = fileURLToPath(packageFile("dist/cli/main.js"));
  return `node ${/^[\w./:@-]+$/.test(main) ? main : `'${main.replaceAll("'", "'\\''")}'`}`;
}
