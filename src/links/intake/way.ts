import type { LeftOut } from "../../inputs/payloads/collector.js";
import { type ErrorCode, Refusal } from "../../protocol/errors.js";
import { LATE } from "../../protocol/flags.js";
import type { IntakeCause, WayIn } from "../../protocol/intake.js";
import { channelOf, deviceOf, type Matcher } from "../../protocol/name-parts.js";
import type { Receipt } from "../../sessions/batch.js";
import type { ReadingsOutcome } from "../../sessions/readings.js";
import { type LogHost, ThrottledLog } from "../throttled-log.js";
import { Causes, type Entry, type Occurrence, type Place, withoutNumbers } from "./causes.js";

type Kind = IntakeCause["kind"];
export type LinkState = Pick<WayIn, "address" | "connected" | "topics">;

const KINDS: Record<ErrorCode, Kind> = {
  invalid: "invalid",
  not_found: "no_rule",
  conflict: "refused",
  offset_gap: "refused",
  unauthorized: "unauthorized",
  forbidden: "forbidden",
  limit: "limit",
  unavailable: "refused",
};

/** What the owner can do, where the words for the sender do not say. */
const REMEDIES: [cause: RegExp, remedy: string][] = [
  [/^the token is not known/, "give the sender one of those under tokens"],
  [/token (does not cover|has \w+$)|not covered by the token/, "widen its role or sessions under tokens"],
  [/ is text$/, "if it is a measurement, send it as a number"],
];
const LATE_SAMPLES =
  "samples are dated before an earlier one, so they are stored as late, and not filtered or judged: check the sender's clock";
const REPEATS = "samples repeat stored ones: unless they were resent, check that the sender's clock runs";

function withRemedy(message: string): string {
  const remedy = REMEDIES.find(([cause]) => cause.test(message))?.[1];
  return remedy ? `${message}: ${remedy}` : message;
}

/** An unexpected error's text is for the log alone. */
export const reasonOf = (error: unknown): string =>
  error instanceof Refusal ? error.message : "the server failed; its log has the cause";

/** A FHIR session may be named after its patient's resource, so only its channel is kept. */
function withoutDevice(occurrence: Occurrence): Occurrence {
  const { session, message } = occurrence;
  if (session === undefined) return occurrence;
  const masked = message.replaceAll(`${deviceOf(session)}.`, "*.");
  return { ...occurrence, session: `*.${channelOf(session)}`, message: masked, scope: "*" };
}

/** Faults that share a line of the log: all that a full limit refuses, and a sender's fields with one fault. */
function logCauseOf({ key, cause: { kind, isFault, message, topic, peer, device, field } }: Entry): string {
  if (kind === "limit") return withoutNumbers(message);
  return isFault && field ? `${topic} ${peer} ${device} ${withoutNumbers(message.replace(field, ""))}` : key;
}

/**
 * The account of one way in: what it took, what it left out, and why. It also writes the log: a fault once a minute for
 * as long as it lasts, and anything else once. Callers pass no values, and nothing that tells who a patient is.
 */
export class Way {
  readonly #kind: WayIn["kind"];
  readonly #name: string;
  readonly #now: () => number;
  readonly #log: ThrottledLog;
  /** Only for a link. */
  readonly #state: (() => LinkState) | undefined;
  readonly #causes = new Causes();
  /** Failures that are already in the account, and may yet be thrown to the sender. */
  readonly #failures = new WeakSet<object>();
  #taken = 0;
  #leftOut = 0;
  #lastTakenMs = 0;

  constructor(host: LogHost, kind: WayIn["kind"], name: string = kind, state?: () => LinkState) {
    this.#kind = kind;
    this.#name = name;
    this.#now = host.now;
    this.#log = new ThrottledLog(host, kind);
    this.#state = state;
  }

  /** A push was stored. This runs for every frame, so it allocates nothing and reads no clock unless something is amiss. */
  took(session: string, { accepted, duplicates, firstSeq, seq, record }: Receipt): void {
    if (duplicates > 0) {
      this.#leftOut += duplicates;
      this.#add({ kind: "duplicate", isFault: false, message: REPEATS, session }, duplicates);
    }
    if (accepted === 0) return;
    this.#taken += accepted;
    this.#lastTakenMs = record.arrivalMs;
    let late = 0;
    for (let i = Math.max(0, firstSeq - record.seq); i <= seq - record.seq; i++)
      if ((record.flag?.[i] ?? 0) & LATE) late++;
    // The session logs a run of them itself.
    if (late > 0) this.#add({ kind: "late", isFault: true, message: LATE_SAMPLES, session }, late);
  }

  /** What became of a message's readings. Rules may pick some fields, so no rule is a fault only if none is stored. */
  settled({ stored, unmatched, failed }: ReadingsOutcome, place: Place): void {
    for (const [session, receipt] of stored) this.took(session, receipt);
    for (const session of unmatched.keys()) this.unmatched(session, place, stored.size === 0);
    for (const [session, error] of failed) this.failed(error, { ...place, session });
  }

  unmatched(session: string, { topic, peer }: Place, isFault = true): void {
    const message = `no rule matches ${session}: to store it, add one under rules`;
    this.leaveOut({ kind: "no_rule", isFault, message, topic, peer, session });
  }

  /** The parts of a payload that gave no sample. */
  fields(fields: LeftOut[], { topic, peer, device, scope }: Place): void {
    for (const { field, reason, isFault } of fields) {
      const message = withRemedy(`${field} ${reason}`);
      this.leaveOut({
        kind: isFault ? "invalid" : "ignored",
        isFault,
        message,
        topic,
        peer,
        device,
        field,
        scope,
      });
    }
  }

  /** A part of a request failed. If the request is then refused for that, it is not counted again. */
  failed(error: Error, place: Place): void {
    this.#refuse(error, place);
    this.#failures.add(error);
  }

  /** A whole request or message was refused. */
  refused(error: unknown, place: Place): void {
    const isCounted =
      error instanceof Error && [error, error.cause].some((e) => this.#failures.has(e as Error));
    if (!isCounted) this.#refuse(error, place);
  }

  leaveOut(occurrence: Occurrence, err?: unknown): void {
    this.#leftOut++;
    this.report(occurrence, err);
  }

  /** Trouble with a link itself, logged once a minute for each `trouble`. That must come from a small set. */
  warn(trouble: string, message: string, place: Place = {}, err?: unknown): void {
    const { topic, peer } = this.#add({ ...place, kind: "link", isFault: true, message }, 1).cause;
    this.#log.warn(trouble, message, { topic, peer, err });
  }

  info(message: string): void {
    this.#log.info(message);
  }

  /** As `leaveOut`, for a fault in spite of which something is stored. */
  report(occurrence: Occurrence, err?: unknown): void {
    const entry = this.#add(occurrence, 1);
    if (entry.isLogged) return;
    const { kind, isFault, message, topic, peer, device, session, field } = entry.cause;
    // A link's senders may get no answer, so there a fault is a warning.
    const level = kind === "test_data" || (isFault && this.#state) ? "warn" : "note";
    const details = { topic, peer, device, session, field, err };
    const cause = logCauseOf(entry);
    entry.isLogged = this.#log[level](`${kind} ${isFault}`, message, details, cause) && !isFault;
  }

  view(covers: Matcher, about: string): WayIn {
    const { topics, ...state } = this.#state?.() ?? {};
    return {
      kind: this.#kind,
      name: this.#name,
      ...state,
      topics: covers("*") ? topics : undefined,
      lastTakenMs: this.#taken > 0 ? this.#lastTakenMs : undefined,
      taken: this.#taken,
      leftOut: this.#leftOut,
      ...this.#causes.latest(covers, about),
    };
  }

  #refuse(error: unknown, place: Place): void {
    const kind = error instanceof Refusal ? KINDS[error.code] : "refused";
    if (kind === "no_rule" && place.session) this.unmatched(place.session, place);
    else {
      // Routes and sockets log an unexpected error themselves.
      const err = error instanceof Refusal || !this.#state ? undefined : error;
      const scope = kind === "unauthorized" && !place.session && !place.device ? null : place.scope;
      this.leaveOut({ ...place, scope, kind, isFault: true, message: withRemedy(reasonOf(error)) }, err);
    }
  }

  #add(occurrence: Occurrence, count: number) {
    return this.#causes.add(
      this.#kind === "fhir" ? withoutDevice(occurrence) : occurrence,
      count,
      this.#now(),
    );
  }
}
