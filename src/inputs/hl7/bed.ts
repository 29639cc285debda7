import type { Reading } from "../../protocol/reading.js";
import { type Steps, withoutPause } from "../../protocol/steps.js";
import { type RuleUnits, readingsOf } from "../clinical/measurement.js";
import { SessionNames } from "../clinical/session-names.js";
import { fixedZone } from "../zones.js";

import { type Row, type RowLimits, readRow } from "./rows.js";
import type { Segment } from "./segment.js";
import type { BedReport, Hl7Sender } from "./sender.js";
import { BedClock, messageStamp, type Stamp, stampIn } from "./times.js";
import { parentOf, Waveforms } from "./waveforms.js";

/** Most messages have fewer, and so never pause. */
const ROWS_PER_STEP = 32;

/** An OBR and the OBX rows under it. Rows may come before any OBR. */
interface Order {
  request: Segment | undefined;
  rows: Segment[];
}

export interface BedRow extends Row {
  /** Empty if the row is left out. All have one session. */
  readings: Reading[];
  stamp: Stamp | undefined;
}

export interface BedReadings {
  /** One for each OBX, in order. */
  rows: BedRow[];
  /** The time of the newest row, or else of the message, or else of its arrival. */
  timeMs: number;
}

function ordersOf(segments: Segment[]): Order[] {
  const orders: Order[] = [{ request: undefined, rows: [] }];
  for (const segment of segments) {
    if (segment.name === "OBR") orders.push({ request: segment, rows: [] });
    else if (segment.name === "OBX") orders[orders.length - 1].rows.push(segment);
  }
  return orders;
}

const requestStamp = ({ request }: Order) => stampIn(request, 7) ?? stampIn(request, 14);

/** The stamp of the nearest row that contains this one: 1.0.1 contains 1.0.1.2, and so does 1.0.0.0. */
function parentStamp(subId: string, containers: Map<string, Stamp>): Stamp | undefined {
  for (let path = parentOf(subId); path !== "" && containers.size > 0; path = parentOf(path)) {
    const stamp = containers.get(path);
    if (stamp) return stamp;
  }
  return undefined;
}

/** Turns the reports of one bed into readings. It must get them in the order in which they were sent. */
export class Bed {
  readonly names: SessionNames;
  readonly #clock = new BedClock();
  readonly #limits: RowLimits;
  readonly #ruleUnits: RuleUnits;

  constructor(device: string, limits: RowLimits, ruleUnits: RuleUnits) {
    this.names = new SessionNames(device);
    this.#limits = limits;
    this.#ruleUnits = ruleUnits;
  }

  read(report: BedReport, sender: Hl7Sender, arrivalMs: number): BedReadings {
    return withoutPause(this.reading(report, sender, arrivalMs));
  }

  /** As `read`, in steps. */
  *reading({ header, segments }: BedReport, sender: Hl7Sender, arrivalMs: number): Steps<BedReadings> {
    const orders = ordersOf(segments);
    const sent = stampIn(header, 7);
    const identification = segments.find(({ name }) => name === "PID");
    const rows = yield* this.#readRows(orders, sender, identification, sent);
    const zone = sent?.offsetMs === undefined ? sender.zone : fixedZone(sent.offsetMs);
    const stamp = messageStamp(
      [...orders.map(requestStamp), sent],
      rows.map((row) => row.stamp),
    );
    const messageMs = stamp ? this.#clock.ofMessage(stamp, zone, arrivalMs) : arrivalMs;
    let newestMs: number | undefined;
    for (const { measurement, stamp } of rows) {
      if (!measurement || !stamp) continue;
      measurement.timeMs = this.#clock.ofRow(stamp, zone, measurement, messageMs);
      newestMs = Math.max(newestMs ?? -Infinity, measurement.timeMs);
    }
    const sessions = yield* this.names.assigning(
      rows.map(({ measurement }) => measurement).filter((each) => each !== undefined),
    );
    for (const [i, row] of rows.entries()) {
      if ((i + 1) % ROWS_PER_STEP === 0) yield;
      const session = row.measurement && sessions.get(row.measurement);
      if (row.measurement && session)
        row.readings = readingsOf(row.measurement, session, this.#ruleUnits, arrivalMs);
    }
    return { rows, timeMs: newestMs ?? messageMs };
  }

  /** Each row, with the stamp that holds for it: its own, its parent's, its OBR's or the header's. */
  *#readRows(
    orders: Order[],
    sender: Hl7Sender,
    identification: Segment | undefined,
    sent: Stamp | undefined,
  ): Steps<BedRow[]> {
    const rows: BedRow[] = [];
    let room = this.#limits.maxSamplesPerMessage;
    for (const order of orders) {
      const waveforms = sender.options.waveforms ? new Waveforms(order.rows) : undefined;
      const containers = new Map<string, Stamp>();
      const inherited = requestStamp(order) ?? sent;
      for (const segment of order.rows) {
        const row = readRow(segment, sender, identification, waveforms, Math.max(0, room));
        const { coding, measurement, start, reason } = row;
        const own = stampIn(start, 5) ?? stampIn(segment, 14);
        const subId = segment.text(4);
        const stamp = measurement && (own ?? parentStamp(subId, containers) ?? inherited);
        if (own) containers.set(measurement ? subId : subId.replace(/(\.0){1,8}$/, ""), own);
        const hasBadTime = measurement && !own && /[1-9]/.test(segment.text(14));
        const fault =
          row.fault ?? (hasBadTime ? "OBX-14 is not a time of day, so the message's is used" : undefined);
        rows.push({ coding, measurement, reason, fault, stamp, readings: [] });
        room -= measurement?.values.length ?? 0;
        if (rows.length % ROWS_PER_STEP === 0) yield;
      }
    }
    return rows;
  }
}
