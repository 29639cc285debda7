import type { Patient } from "../../protocol/reading.js";
import { patientWith } from "../clinical/patient.js";
import { fixedZone, parseZone, type Zone } from "../zones.js";
import { bedName, monitorName } from "./device-name.js";
import { fillTemplate } from "./device-template.js";
import type { Message } from "./message.js";
import type { ReadingOptions } from "./options.js";
import type { Segment } from "./segment.js";

/** Unsolicited results, and results in answer to a query. */
const RESULT_TYPES = new Set(["ORU", "ORF"]);

/** What one message says of one bed. */
export interface BedReport {
  device: string;
  /** Digests of the patient's ids, which themselves go no further. Undefined if the message gives none. */
  patient: Patient | undefined;
  header: Segment;
  segments: Segment[];
}

/** A message may cover several patients or beds, each of which starts with its own PID or PV1. */
function splitByBed(segments: Segment[]): Segment[][] {
  const groups: Segment[][] = [[]];
  const seen = new Set<string>();
  for (const segment of segments) {
    if (segment.name === "PID" || segment.name === "PV1") {
      if (seen.has(segment.name)) {
        groups.push([]);
        seen.clear();
      }
      seen.add(segment.name);
    }
    groups[groups.length - 1].push(segment);
  }
  return groups;
}

function patientOf(segments: Segment[], patientKey: string | undefined): Patient | undefined {
  const identification = segments.find(({ name }) => name === "PID");
  if (!identification) return undefined;
  // Ids are compared without their assigning authority, which monitors fill in as they please.
  return (
    patientWith(identification.repetitions(3), patientKey) ??
    patientWith([identification.text(2)], patientKey)
  );
}

/** The other end of one connection. It says which beds its messages are about. */
export class Hl7Sender {
  readonly options: ReadingOptions;
  readonly zone: Zone;
  readonly channels: ReadonlyMap<string, string>;
  /** Its IP address, or its host name if it was dialled. */
  readonly peer: string;
  readonly #patientKey: string | undefined;
  /** Some monitors name their bed once, and then send rows alone. Null once the sender has named several. */
  #onlyBed: string | null | undefined;

  constructor(options: ReadingOptions, peer: string, patientKey?: string) {
    this.#patientKey = patientKey;
    this.options = options;
    this.zone = parseZone(options.timezone) ?? fixedZone(0);
    this.channels = new Map(Object.entries(options.channels));
    this.peer = peer;
  }

  /** Empty for a keep-alive, and for a type of message that holds no results. */
  reportsOf({ header, segments }: Message): BedReport[] {
    if (!header || !RESULT_TYPES.has(header.text(9).slice(0, 3).toUpperCase()) || segments.length === 0)
      return [];
    return splitByBed(segments).map((group) => ({
      device: this.#deviceOf(header, group),
      patient: patientOf(group, this.#patientKey),
      header,
      segments: group,
    }));
  }

  #deviceOf(header: Segment, segments: Segment[]): string {
    const { device: template } = this.options;
    const named = (template && fillTemplate(template, [header, ...segments], this.peer)) || bedName(segments);
    if (named) this.#onlyBed = this.#onlyBed === undefined || this.#onlyBed === named ? named : null;
    const isRowsAlone = !segments.some(({ name }) => name === "PV1" || name === "PID");
    return named || (isRowsAlone && this.#onlyBed) || monitorName(header, segments, this.peer);
  }
}
