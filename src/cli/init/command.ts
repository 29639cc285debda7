import { readFile, writeFile } from "node:fs/promises";
import { Argument, Command } from "commander";
import { Failure } from "../common/failure.js";
import { packageFile, programName, schemaAddress } from "./installation.js";

const FILE = "steadyline.yaml";
const SERVER = "http://127.0.0.1:8080";

/** Each has its settings in examples/, under its name, and a reading that raises one of their alerts at once. */
const USES = {
  ward: { device: "bed-1", reading: { temp: 39.2 }, alert: "a fever" },
  sensors: { device: "greenhouse", reading: { temperature: 1.5, humidity: 80 }, alert: "frost" },
};
type Use = keyof typeof USES;

const HELP = `
ward is for bedside monitors that send HL7 or FHIR, and sensors for a home or farm with MQTT or webhooks.

Example:
  steadyline init sensors`;

function nextSteps(use: Use): string {
  const { device, reading, alert } = USES[use];
  const program = programName();
  return `Wrote ${FILE}. Its limits are illustrations: choose your own.

Start the server, and leave it running:
  ${program} serve --config ${FILE}

In a second terminal, send a first reading, which shows ${alert}:
  curl -d '${JSON.stringify(reading)}' ${SERVER}/v1/readings/${device}

See its alert at ${SERVER}, or with:
  ${program} tail '*' --alerts
`;
}

async function init(use: Use): Promise<void> {
  const example = `examples/${use}.yaml`;
  const text = (await readFile(packageFile(example), "utf8"))
    .replace(/(?<=\$schema=)\S+/, schemaAddress)
    .replace(example, FILE);
  await writeFile(FILE, text, { flag: "wx" }).catch(({ code, message }: NodeJS.ErrnoException) => {
    throw new Failure(
      code === "EEXIST"
        ? `${FILE} exists already, and is left as it is: move it away, or use another folder`
        : `cannot write ${FILE}: ${message}`,
    );
  });
  process.stdout.write(nextSteps(use));
}

export function initCommand(): Command {
  return new Command("init")
    .summary("write a config file to start from")
    .description(`Write ${FILE} in this folder, with settings that suit the use. It overwrites nothing.`)
    .addArgument(new Argument("<use>", "what the server is for").choices(Object.keys(USES)))
    .addHelpText("after", HELP)
    .action(init);
}
