import type { BedReadings, BedRow } from "../../inputs/hl7/bed.js";
import type { Departure } from "../../inputs/hl7/departures.js";
import type { Message } from "../../inputs/hl7/message.js";
import { TEST_DATA } from "../../inputs/hl7/rows.js";
import type { BedReport, Hl7Sender } from "../../inputs/hl7/sender.js";
import { Refusal } from "../../protocol/errors.js";
import type { Reading } from "../../protocol/reading.js";
import { type ReadingsOutcome, storeReadings } from "../../sessions/readings.js";
import type { LinkHost } from "../host.js";
import { reasonOf, type Way } from "../intake/way.js";
import { Slots } from "../slots.js";
import { Turns } from "../turns.js";
import { isRetryable, untilStored } from "../until-stored.js";
import { Beds } from "./beds.js";
import type { Hl7Report, Outcome, RowOutcome } from "./report.js";

/** Shorter than most senders wait for an ACK, so that a late one is not taken for the answer to a resend. */
const RETRY_FOR_MS = 2000;
/**
 * How many beds' messages are stored at once. With all of a backlog under way, its objects outlive the young
 * generation, garbage collection takes nearly half the time, and the backlog never clears.
 */
const BEDS_AT_ONCE = 16;
/** A message's outcome is the first of these that any of its rows has. */
const PRECEDENCE: RowOutcome[] = ["stored", "duplicate", "no_rule"];

const NO_RESULTS = "a message is of a type that holds no results, as ORU does";
const TEST_ROW =
  "left out demonstration, test or calibration data: to store it, set testData: true in the sender's hl7 entry";

export interface ReceivedMessage {
  message: Message;
  sender: Hl7Sender;
  way: Way;
  /** A sender that wants no ACK never resends, so its message is kept for as long as the store is away. */
  expectsAck: boolean;
  /** Aborted when one of the connection's messages is given up, so that no later one overtakes its resend. */
  connection: AbortController;
}

export interface Result {
  outcome: Outcome;
  /** Why it is rejected, for the sender. Only `invalid` and `refused` have one. */
  reason?: string;
}

/** One message on its way to the store. */
interface Job extends ReceivedMessage {
  arrivalMs: number;
  /** `performance.now()` when it came. */
  receivedAt: number;
  /** The outcomes that its rows have had. */
  outcomes: Set<RowOutcome>;
  /** Why some of it could not be stored. */
  reason?: string;
}

/** Stores the readings of HL7 messages, and counts what became of each message and row. */
export class Hl7Intake {
  readonly #host: LinkHost;
  readonly #report: Hl7Report;
  readonly #beds: Beds;
  /** A bed's messages are stored one at a time, and different beds' together. */
  readonly #turns = new Turns();
  readonly #slots = new Slots(BEDS_AT_ONCE);

  constructor(host: LinkHost, report: Hl7Report) {
    this.#host = host;
    this.#report = report;
    this.#beds = new Beds(host.engine);
  }

  /** Resolves once the message is stored, or never will be. Never rejects. */
  async take(delivery: ReceivedMessage): Promise<Result> {
    const { message, sender, way, expectsAck, connection } = delivery;
    const job: Job = {
      message,
      sender,
      way,
      expectsAck,
      connection,
      arrivalMs: this.#host.now(),
      receivedAt: performance.now(),
      outcomes: new Set(),
    };
    const result = await this.#store(job).catch((error) => this.#failure(job, error));
    this.#report.message(result.outcome);
    return result;
  }

  async #store(job: Job): Promise<Result> {
    const { message, sender } = job;
    const reason = message.fault ?? sender.refusalOf(message);
    if (reason) {
      const kind = message.fault ? "invalid" : "refused";
      job.way.leaveOut({ kind, isFault: true, message: `rejected a message: ${reason}`, peer: sender.peer });
      return { outcome: kind, reason };
    }
    const reports = sender.reportsOf(message);
    const departure = sender.departureOf(message, job.arrivalMs);
    if (departure) return this.#depart(job, departure);
    // Even a keep-alive gets no ACK while the store is away, so that the sender knows the link to be down.
    if (reports.length === 0) await this.#persist(job, async () => {});
    if (reports.length === 0 && message.segments.length > 0)
      job.way.leaveOut({ kind: "ignored", isFault: false, message: NO_RESULTS, peer: sender.peer });
    await Promise.all(reports.map((report) => this.#storeBed(job, report)));
    if (job.reason) return { outcome: "refused", reason: job.reason };
    return { outcome: PRECEDENCE.find((outcome) => job.outcomes.has(outcome)) ?? "ignored" };
  }

  /** Ends the stay of a patient who has been discharged or moved. */
  async #depart(job: Job, { device, patient, timeMs }: Departure): Promise<Result> {
    const { stays } = this.#host.engine.devices;
    let outcome: Outcome = "ignored";
    const depart = async () => {
      if (patient && (await stays.depart({ ...patient, device, timeMs }))) outcome = "stored";
    };
    const message = "an ADT message names no patient, so it ends no stay";
    if (!patient)
      job.way.leaveOut({ kind: "invalid", isFault: true, message, peer: job.sender.peer, device });
    await this.#turns.run(device, () => this.#persist(job, depart));
    return { outcome };
  }

  #storeBed(job: Job, report: BedReport): Promise<void> {
    const { device, patient } = report;
    const { sessions } = this.#host.engine;
    return this.#turns.run(device, async () => {
      let read: BedReadings | undefined;
      const stored = new Set<string>();
      await this.#persist(job, async () => {
        const isRetry = read !== undefined;
        const { bed, latest } = await this.#beds.load(device, job.sender);
        read ??= await sessions.slicer.run(bed.reading(report, job.sender, job.arrivalMs));
        const readings: Reading[] = [];
        for (const row of read.rows) for (const reading of row.readings) readings.push(reading);
        // A message that holds a trend may list its newest values first.
        readings.sort((a, b) => a.timeMs - b.timeMs);
        const mayBeResent = latest.mayBeResent(report.header, read);
        if (mayBeResent) for (const reading of readings) reading.dropRepeats &&= "resent";
        // A write that failed may have been stored all the same.
        if (isRetry) for (const reading of readings) reading.dropRepeats ||= true;
        // The made-up patient of a demonstration must not reset the bed.
        const isTest = readings.length === 0 && read.rows.some(({ reason }) => reason === TEST_DATA);
        const subject = patient && !isTest ? { ...patient, device, timeMs: read.timeMs } : undefined;
        const outcome = await storeReadings(sessions, readings, job.receivedAt, subject);
        for (const [session, { accepted }] of outcome.stored) if (accepted > 0) stored.add(session);
        if (stored.size > 0 || !mayBeResent) latest.add(report.header, read);
        for (const error of outcome.failed.values()) if (this.#isWorthRetrying(job, error)) throw error;
        this.#account(job, device, read.rows, outcome, stored);
      });
    });
  }

  /** A limit may stay full for ever, and a sender that resends nothing would lose every other row meanwhile. */
  #isWorthRetrying({ expectsAck }: Job, error: Error): boolean {
    return (
      isRetryable(error) &&
      (error.code !== "limit" || expectsAck || this.#host.engine.store.fault !== undefined)
    );
  }

  #persist({ way, connection, expectsAck, receivedAt }: Job, write: () => Promise<void>): Promise<void> {
    const { store } = this.#host.engine;
    const attempt = () => {
      if (connection.signal.aborted) throw new Refusal("unavailable", "the connection is being closed");
      if (store.fault) throw new Refusal("unavailable", store.fault);
      return this.#slots.run(write);
    };
    return untilStored(attempt, way, (error) => {
      if (expectsAck && !connection.signal.aborted && performance.now() - receivedAt > RETRY_FOR_MS) {
        way.warn("unavailable", `closing a connection with no ACK, so that it resends: ${error.message}`);
        connection.abort();
      }
      if (connection.signal.aborted) throw error;
    });
  }

  /** Counts and logs what became of one bed's rows. `stored` has the sessions that took a new sample. */
  #account(job: Job, device: string, rows: BedRow[], result: ReadingsOutcome, stored: Set<string>): void {
    const { unmatched, failed } = result;
    const { way } = job;
    const { peer } = job.sender;
    way.settled(result, { peer });
    for (const error of failed.values()) job.reason ??= reasonOf(error);
    const outcomeOf = (session: string | undefined): RowOutcome => {
      if (session === undefined) return "ignored";
      if (unmatched.has(session)) return "no_rule";
      if (failed.has(session)) return "refused";
      return stored.has(session) ? "stored" : "duplicate";
    };
    const counts = new Map<RowOutcome, number>();
    for (const { readings, reason, fault, coding } of rows) {
      const outcome = outcomeOf(readings.at(0)?.session);
      job.outcomes.add(outcome);
      const counted = fault ? "invalid" : outcome;
      counts.set(counted, (counts.get(counted) ?? 0) + 1);
      if (!reason && !fault) continue;
      const place = { peer, device, scope: `${device}.*` };
      if (fault) {
        const message = `a row of ${device} is faulty: ${fault}`;
        const cause = { ...place, kind: "invalid", isFault: true, message, field: coding.code } as const;
        if (readings.length > 0) way.report(cause);
        else way.leaveOut(cause);
      } else if (reason === TEST_DATA)
        way.leaveOut({ ...place, kind: "test_data", isFault: true, message: TEST_ROW });
      // Without its bed or code, as that a patient has such a result may itself say something of them.
      else way.leaveOut({ kind: "ignored", isFault: false, message: `a row is no sample: ${reason}`, peer });
    }
    for (const [outcome, count] of counts) this.#report.rows(outcome, count);
  }

  #failure({ sender, way }: Job, error: unknown): Result {
    if (isRetryable(error)) return { outcome: "unavailable" };
    way.refused(error, { peer: sender.peer });
    return { outcome: "refused", reason: reasonOf(error) };
  }
}
