import type { LeftOut } from "../inputs/payloads/collector.js";
import type { LinkHost } from "./host.js";
import { ThrottledLog } from "./throttled-log.js";

const MAX_REMEMBERED_FIELDS = 10_000;
const MAX_NAMED_SESSIONS = 100;
const NO_RULE = "matches no rule";

export const describeLeftOut = (fields: LeftOut[]): string =>
  fields.map(({ field, reason }) => `${field} ${reason}`).join("; ");

/** What tells one sender's fault from another in the log. Its numbers, such as a line's, vary from message to message. */
export const causeOf = (sender: string, fault: string): string => `${sender} ${fault.replace(/\d+/g, "")}`;

/**
 * Names what is left out of payloads. A fault is logged once a minute for as long as it lasts.
 * A state or an id is noted only once, so that the busiest device does not hide the others.
 */
export class LeftOutLog {
  readonly #log: ThrottledLog;
  readonly #faults: "note" | "warn";
  readonly #noted = new Set<string>();

  /** `faults` is "warn" where senders get no answer, so that the log is the only place to learn of them. */
  constructor(host: Pick<LinkHost, "log" | "now">, prefix: string, faults: "note" | "warn" = "note") {
    this.#faults = faults;
    this.#log = new ThrottledLog(host, prefix);
  }

  /** `sender` is the topic or the device. */
  write(sender: string, leftOut: LeftOut[]): void {
    const faults = leftOut.filter(({ isFault }) => isFault);
    const lineOf = (entries: LeftOut[]) => `left out of ${sender}: ${describeLeftOut(entries)}`;
    if (faults.length > 0)
      this.#log[this.#faults]("fault", lineOf(faults), undefined, causeOf(sender, describeLeftOut(faults)));
    const keyOf = ({ field, reason }: LeftOut) => `${sender} ${field} ${reason}`;
    const fresh = leftOut.filter((entry) => !entry.isFault && !this.#noted.has(keyOf(entry)));
    if (fresh.length === 0 || !this.#log.note("note", lineOf(fresh), undefined, keyOf(fresh[0]))) return;
    if (this.#noted.size >= MAX_REMEMBERED_FIELDS) this.#noted.clear();
    for (const entry of fresh) this.#noted.add(keyOf(entry));
  }

  /** Names sessions that do not exist and that no rule creates, which is how rules pick the fields to keep. */
  unmatched(sender: string, sessions: Iterable<string>): void {
    const named = [...sessions]
      .filter((session) => !this.#noted.has(`${sender} ${session} ${NO_RULE}`))
      .slice(0, MAX_NAMED_SESSIONS);
    this.write(
      sender,
      named.map((field) => ({ field, reason: NO_RULE, isFault: false })),
    );
  }
}
