import type { Patient } from "../../protocol/reading.js";
import { patientWith } from "../clinical/patient.js";
import { fixedZone, parseZone, type Zone } from "../zones.js";
import { adtEventOf, atPriorLocation, type Departure, eventTimeOf } from "./departures.js";
import { bedName, monitorName } from "./device-name.js";
import { fillTemplate } from "./device-template.js";
import type { Message } from "./message.js";
import type { ReadingOptions } from "./options.js";
import type { Segment } from "./segment.js";

/** Unsolicited results, and results in answer to a query. */
const RESULT_TYPES = new Set(["ORU", "ORF"]);
/** The event of IHE's alarm messages. Their rows repeat the value that set the alarm off, and its limits. */
const ALARM_EVENT = "R40";

function holdsResults(header: Segment): boolean {
  const [type, event = type.slice(-3)] = header.components(9).map((part) => part.toUpperCase());
  return RESULT_TYPES.has(type.slice(0, 3)) && event !== ALARM_EVENT;
}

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
  options!: ReadingOptions;
  zone!: Zone;
  channels!: ReadonlyMap<string, string>;
  /** Its IP address, or its host name if it was dialled. */
  readonly peer: string;
  readonly #patientKey: string | undefined;
  /** Some monitors name their bed once, and then send rows alone. Null once the sender has named several. */
  #onlyBed: string | null | undefined;

  constructor(options: ReadingOptions, peer: string, patientKey?: string) {
    this.#patientKey = patientKey;
    this.peer = peer;
    this.useOptions(options);
  }

  useOptions(options: ReadingOptions): void {
    this.options = options;
    this.zone = parseZone(options.timezone) ?? fixedZone(0);
    this.channels = new Map(Object.entries(options.channels));
  }

  /** Why a message is to be rejected whole, if it is. HL7 prescribes that for an unwanted processing id. */
  refusalOf({ header }: Message): string | undefined {
    const isUnwanted = this.options.productionOnly && header?.text(11).toUpperCase() !== "P";
    return isUnwanted ? "MSH-11 is not P for production, and productionOnly is set" : undefined;
  }

  /** Empty for a keep-alive, and for a type of message that holds no results. */
  reportsOf({ header, segments }: Message): BedReport[] {
    if (!header || !holdsResults(header) || segments.length === 0) return [];
    return splitByBed(segments).map((group) => ({
      device: this.#deviceOf(header, group),
      patient: patientOf(group, this.#patientKey),
      header,
      segments: group,
    }));
  }

  /** The bed that an ADT message says its patient has left. Undefined for other messages, and if no bed is left. */
  departureOf({ header, segments }: Message, arrivalMs: number): Departure | undefined {
    const event = header && adtEventOf(header, segments);
    if (!header || !event || event === "cancelled discharge") return undefined;
    const present = this.#bedOf(header, segments);
    const prior = this.#bedOf(header, atPriorLocation(segments));
    // A discharge has the bed in PV1-3, unless its sender has emptied that already.
    const discharged = () =>
      (bedName(segments) ? present : (prior ?? present)) ?? monitorName(header, segments, this.peer);
    const device = event === "discharge" ? discharged() : prior !== present && prior;
    if (!device) return undefined;
    const timeMs = eventTimeOf(event, header, segments, this.zone, arrivalMs);
    return { event, device, patient: patientOf(segments, this.#patientKey), timeMs };
  }

  #bedOf(header: Segment, segments: Segment[]): string | undefined {
    const { device: template } = this.options;
    return (template && fillTemplate(template, [header, ...segments], this.peer)) || bedName(segments);
  }

  #deviceOf(header: Segment, segments: Segment[]): string {
    const named = this.#bedOf(header, segments);
    if (named) this.#onlyBed = this.#onlyBed === undefined || this.#onlyBed === named ? named : null;
    const isRowsAlone = !segments.some(({ name }) => name === "PV1" || name === "PID");
    return named || (isRowsAlone && this.#onlyBed) || monitorName(header, segments, this.peer);
  }
}
