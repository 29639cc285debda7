import type { Counter } from "prom-client";
import { MAX_LISTED_SESSIONS } from "../inputs/clinical/session-names.js";
import { type Context, type Observed, TEST_DATA } from "../inputs/fhir/observation.js";
import { type FhirRequest, orRefusal } from "../inputs/fhir/request.js";
import { devicesSharingChannels, nameTogether } from "../inputs/fhir/shared-channels.js";
import type { Way } from "../links/intake/way.js";
import { Turns } from "../links/turns.js";
import { Refusal } from "../protocol/errors.js";
import { pastLimit } from "../protocol/limits.js";
import type { Patient } from "../protocol/reading.js";
import type { Steps } from "../protocol/steps.js";
import { type ReadingsOutcome, storeReadings } from "../sessions/readings.js";
import type { Caller } from "./routes/conventions.js";
import type { Service } from "./service.js";
import { SessionRoom } from "./session-room.js";

/** Writes that start together also end together, in one turn of the event loop. */
const MEASUREMENTS_PER_ROUND = 200;

const outcomes = ["stored", "duplicate", "ignored", "no_rule", "invalid", "refused"] as const;

/** What became of one entry. */
export interface EntryResult {
  outcome: (typeof outcomes)[number];
  /** What gave no sample, and why. */
  notes: string[];
  /** With `invalid` and `refused`. */
  error?: Error;
}

/** Observations of one device and patient, which are stored together. */
interface Run {
  patient: Patient | undefined;
  members: Observed[];
}

type Entry = FhirRequest["entries"][number];
const isRead = (entry: Entry): entry is Observed => !(entry instanceof Refusal);

const sessionsOf = ({ readings }: Observed) => [...new Set(readings.map(({ session }) => session))];

/** The entries, with a refusal for each that the token does not cover, and the sessions that they name. */
function* permitted(
  sent: Entry[],
  { grant, peer }: Caller,
  way: Way,
): Steps<{ entries: Entry[]; names: string[] }> {
  const entries: Entry[] = [];
  const names = new Set<string>();
  const check = (observed: Observed) => {
    for (const session of sessionsOf(observed)) {
      const refusal = orRefusal(() => grant.require("write", session));
      if (refusal instanceof Refusal) {
        way.failed(refusal, { peer, session });
        return refusal;
      }
      names.add(session);
    }
    return observed;
  };
  for (const entry of sent) {
    entries.push(isRead(entry) ? check(entry) : entry);
    yield;
  }
  return { entries, names: [...names] };
}

/** Each device's Observations in order of time, cut where the patient changes. A round's devices are stored at once. */
function* roundsOf(entries: Observed[]): Steps<[device: string, runs: Run[]][][]> {
  const devices = new Map<string, { runs: Run[]; measurements: number }>();
  for (const observed of entries.toSorted((a, b) => a.timeMs - b.timeMs)) {
    if (!observed.source) continue;
    const { device, patient } = observed.source;
    const known = devices.get(device) ?? { runs: [], measurements: 0 };
    devices.set(device, known);
    known.measurements += observed.measurements.length;
    const last = known.runs.at(-1);
    if (last && last.patient?.id === patient?.id) last.members.push(observed);
    else known.runs.push({ patient, members: [observed] });
    yield;
  }
  const rounds: [string, Run[]][][] = [];
  let room = 0;
  for (const [device, { runs, measurements }] of devices) {
    if (measurements > room) {
      rounds.push([]);
      room = MEASUREMENTS_PER_ROUND;
    }
    rounds[rounds.length - 1].push([device, runs]);
    room -= measurements;
  }
  return rounds;
}

const refused = (error: Error): EntryResult => ({
  outcome: error instanceof Refusal && error.code === "invalid" ? "invalid" : "refused",
  notes: [],
  error,
});

function resultOf(
  observed: Observed,
  device: string,
  { stored, unmatched, failed }: ReadingsOutcome,
): EntryResult {
  const sessions = sessionsOf(observed);
  const error = [...sessions, `${device}.*`].map((session) => failed.get(session)).find(Boolean);
  if (error) return refused(error);
  const unwanted = sessions.filter((session) => unmatched.has(session));
  const notes = [...observed.leftOut, ...unwanted.map((session) => `no rule matches ${session}`)];
  if (unwanted.length === sessions.length) return { outcome: "no_rule", notes };
  return {
    outcome: sessions.some((session) => stored.get(session)?.accepted) ? "stored" : "duplicate",
    notes,
  };
}

/** Stores the Observations of FHIR requests, and counts what became of each entry. */
export class FhirIntake {
  readonly #engine: Service["engine"];
  readonly #counter: Counter;
  readonly #room: SessionRoom;
  readonly #way: Way;
  readonly #devices = new Turns();
  /** Those whose senders have hung up are among them. */
  #requests = 0;

  constructor(service: Service) {
    const { engine, metrics } = service;
    this.#engine = engine;
    this.#room = new SessionRoom(engine);
    this.#way = service.intake.fhir;
    this.#counter = metrics.counter(
      "fhir_entries",
      "FHIR Observations and Bundle entries received.",
      "outcome",
      outcomes,
    );
  }

  /** Gives a result for each entry. Unless it is a batch, all are checked before any is stored, and a failure is thrown. */
  async take(caller: Caller, request: FhirRequest, context: Context): Promise<EntryResult[]> {
    const { limits } = this.#engine;
    if (this.#requests >= limits.maxRequests) {
      throw pastLimit(limits, "maxRequests", `${this.#requests} FHIR requests are still being stored`, true);
    }
    this.#requests++;
    const results = await this.#take(caller, request, context).finally(() => this.#requests--);
    for (const outcome of outcomes) {
      const { length } = results.filter((result) => result.outcome === outcome);
      if (length > 0) this.#counter.inc({ outcome }, length);
    }
    const error = results.find((result) => result.error)?.error;
    if (error && request.type !== "batch") throw error;
    return results;
  }

  async #take(
    caller: Caller,
    { type, entries: sent }: FhirRequest,
    context: Context,
  ): Promise<EntryResult[]> {
    const { store, sessions } = this.#engine;
    for (const [device, members] of devicesSharingChannels(sent.filter(isRead))) {
      const stored = await store.list({ prefix: `${device}.`, limit: MAX_LISTED_SESSIONS });
      await sessions.slicer.next("short");
      await sessions.slicer.run(
        nameTogether(
          device,
          members,
          stored.map(({ name }) => name),
          context,
        ),
      );
    }
    const { entries, names } = await sessions.slicer.run(permitted(sent, caller, this.#way));
    const refusal = entries.find((entry) => entry instanceof Refusal);
    if (refusal && type !== "batch") throw refusal;

    for (const entry of entries) this.#account(entry, caller);

    const taken = new Map<Observed, EntryResult>();
    const rounds = await sessions.slicer.run(roundsOf(entries.filter(isRead)));
    const write = async () => {
      for (const [i, round] of rounds.entries()) {
        // If the server is stopping, each push is refused for that.
        if (i > 0) await sessions.slicer.next("long").catch(() => {});
        await Promise.all(
          round.map(([device, runs]) =>
            this.#devices.run(device, () => this.#store(caller, device, runs, taken)),
          ),
        );
      }
    };
    await (type === "batch" ? write() : this.#room.within(names, write));
    return entries.map((entry) =>
      isRead(entry) ? (taken.get(entry) ?? { outcome: "ignored", notes: entry.leftOut }) : refused(entry),
    );
  }

  /** Notes what of an entry gives no reading. */
  #account(entry: Entry, { peer }: Caller): void {
    if (!isRead(entry)) this.#way.refused(entry, { peer });
    for (const note of isRead(entry) ? entry.leftOut : []) {
      const isTest = note.endsWith(TEST_DATA);
      const message = isTest ? `${note}: to store it, set testData: true under fhir` : `no sample: ${note}`;
      this.#way.leaveOut({ kind: isTest ? "test_data" : "ignored", isFault: isTest, message, peer });
    }
  }

  async #store(
    { grant, peer, receivedAt }: Caller,
    device: string,
    runs: Run[],
    taken: Map<Observed, EntryResult>,
  ): Promise<void> {
    // A new patient resets all of a device's sessions, so only a token that covers them all may name one.
    const mayReset = grant.covers(`${device}.*`);
    for (const { patient, members } of runs) {
      const { timeMs } = members[members.length - 1];
      const subject = patient && mayReset ? { ...patient, device, timeMs } : undefined;
      const readings = members.flatMap((member) => member.readings);
      const outcome = await storeReadings(this.#engine.sessions, readings, receivedAt, subject);
      this.#way.settled(outcome, { peer });
      for (const member of members) taken.set(member, resultOf(member, device, outcome));
    }
  }
}
