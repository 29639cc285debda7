import { orRefusal, readBundle, readSingle } from "../../inputs/fhir/request.js";
import { devicesSharingChannels, nameTogether } from "../../inputs/fhir/shared-channels.js";
import { readWhole } from "../../inputs/files/bytes/source.js";
import { fromUtf16 } from "../../inputs/hl7/capture.js";
import { Refusal } from "../../protocol/errors.js";
import { parseJson } from "../../protocol/parse.js";
import { withoutPause } from "../../protocol/steps.js";
import { Failure } from "../common/failure.js";
import type { Input } from "../common/input-file.js";
import type { InspectFlags } from "./flags.js";
import { Preview, settingsIn } from "./preview.js";

const refusedBy = ({ message }: Refusal) => new Failure(`the server would refuse it: ${message}`);

/** Shows the samples that a FHIR Observation or Bundle would give. */
export async function inspectFhir(input: Input, flags: InspectFlags): Promise<void> {
  const settings = await settingsIn(flags.config);
  const preview = new Preview(settings);
  const bytes = await readWhole(input.chunks, settings.limits.maxBodyBytes, "the server would refuse it");
  const context = {
    ...settings.fhir,
    ruleUnits: preview.ruleUnits,
    patientKey: undefined,
    arrivalMs: Date.now(),
  };
  const request = orRefusal(() => {
    const body = parseJson(new TextDecoder().decode(fromUtf16(bytes)), "body") as { resourceType?: unknown };
    const read = body.resourceType === "Bundle" ? readBundle : readSingle;
    return read(body, settings.limits, context);
  });
  if (request instanceof Refusal) throw refusedBy(request);
  const read = request.entries.flatMap((entry) => (entry instanceof Refusal ? [] : entry));
  for (const [device, members] of devicesSharingChannels(read))
    withoutPause(nameTogether(device, members, [], context));
  for (const [i, entry] of request.entries.entries()) {
    const label = request.type === "observation" ? "Observation" : `entry[${i}]`;
    if (entry instanceof Refusal) {
      if (request.type !== "batch") throw refusedBy(entry);
      preview.leaveOut(label, entry.message);
      continue;
    }
    for (const session of new Set(entry.readings.map(({ session }) => session))) {
      preview.add(
        label,
        entry.readings.filter((reading) => reading.session === session),
      );
    }
    for (const reason of entry.leftOut) preview.leaveOut(label, reason);
  }
  await preview.print(`FHIR ${request.type}`);
  await preview.printTotals();
}
