import { readWhole } from "../../inputs/files/bytes/source.js";
import { Bed } from "../../inputs/hl7/bed.js";
import { framesOf } from "../../inputs/hl7/capture.js";
import { type Message, parseFrame } from "../../inputs/hl7/message.js";
import { type ReadingOptions, readingOptions } from "../../inputs/hl7/options.js";
import { Hl7Sender } from "../../inputs/hl7/sender.js";
import { parseValue } from "../../inputs/values.js";
import { parse } from "../../protocol/parse.js";
import { hasId } from "../../protocol/reading.js";
import type { Settings } from "../../server/settings.js";
import { EXIT, Failure } from "../common/failure.js";
import type { Input } from "../common/input-file.js";
import type { InspectFlags } from "./flags.js";
import { Preview, settingsIn } from "./preview.js";

const MAX_CAPTURE_BYTES = 64 * 2 ** 20;
/** Stands for the sender's address, which a file does not give. */
const PEER = "ADDRESS";

function optionsOf({ hl7 }: Settings, { hl7Entry, timezone, missing }: InspectFlags): ReadingOptions {
  const usage = (message: string) => new Failure(message, EXIT.usage);
  if (hl7Entry === undefined ? hl7.length > 1 : hl7Entry >= hl7.length) {
    throw usage(`the settings have ${hl7.length} hl7 entries: choose one with --hl7-entry, counting from 0`);
  }
  const entry = hl7.at(hl7Entry ?? 0);
  const missingValues = missing?.map((text) => parseValue(text) ?? text) ?? entry?.missingValues;
  return parse(
    readingOptions,
    { ...entry, timezone: timezone ?? entry?.timezone, missingValues },
    "flags",
    (message) => usage(message.replace(/^missingValues\S*:/, "missing:").replace(/^/, "--")),
  );
}

/** Shows each message of a capture with the samples that its rows would give. It shows nothing of a PID. */
export async function inspectHl7(input: Input, flags: InspectFlags): Promise<void> {
  const settings = await settingsIn(flags.config);
  const { limits } = settings;
  const sender = new Hl7Sender(optionsOf(settings, flags), PEER);
  const preview = new Preview(settings);
  const beds = new Map<string, { bed: Bed; patient?: string }>();

  /** Adds the message's rows to the preview, and says what the message is. */
  function read(message: Message): string {
    const refusal = message.fault ?? sender.refusalOf(message);
    if (refusal) return `rejected: ${refusal}`;
    const about = sender.reportsOf(message).map((report) => {
      const { device, patient } = report;
      const known = beds.get(device) ?? { bed: new Bed(device, limits, preview.ruleUnits) };
      const isNew = patient && known.patient && !hasId(patient, known.patient);
      beds.set(device, { bed: known.bed, patient: isNew ? patient.id : (known.patient ?? patient?.id) });
      for (const { coding, readings, reason, fault } of known.bed.read(report, sender, Date.now()).rows) {
        const label = [coding.code, coding.text].filter(Boolean).join("^") || "OBX";
        if (readings.length > 0) preview.add(label, readings, fault && `(${fault})`);
        else preview.leaveOut(label, fault ?? reason ?? "");
      }
      return isNew ? `${device}, with a new patient` : device;
    });
    const type = message.header?.components(9).slice(0, 2).join("^");
    const departure = sender.departureOf(message, Date.now());
    if (departure) return `${type}, a ${departure.event} from ${departure.device}`;
    return about.length > 0 ? `${type} from ${about.join(" and ")}` : `${type}, acknowledged and ignored`;
  }

  const bytes = await readWhole(input.chunks, MAX_CAPTURE_BYTES, "inspect a part of it");
  let count = 0;
  for (const frame of framesOf(bytes, limits.maxFrameBytes)) {
    for (const message of parseFrame(frame, limits, sender.options.charset)) {
      await preview.print(`Message ${++count}: ${read(message)}`);
    }
  }
  await preview.printTotals();
}
