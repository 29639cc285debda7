import type { Counter } from "prom-client";
import type { LinkHost } from "../host.js";
import type { Way } from "../intake/way.js";

const rowOutcomes = ["stored", "duplicate", "ignored", "invalid", "no_rule", "refused"] as const;
const outcomes = [...rowOutcomes, "unavailable"] as const;
const refusals = ["address", "limit", "tls", "http"] as const;

export type RowOutcome = (typeof rowOutcomes)[number];
export type Outcome = (typeof outcomes)[number];

/** The link's counters, which all its ports and gateways share. */
export class Hl7Report {
  readonly #messages: Counter;
  readonly #rows: Counter;
  readonly #refused: Counter;
  readonly #unreadAcks: Counter;

  constructor(host: LinkHost) {
    const { metrics } = host;
    this.#messages = metrics.counter("hl7_messages", "HL7 messages received.", "outcome", outcomes);
    this.#rows = metrics.counter("hl7_rows", "OBX rows of HL7 messages.", "outcome", rowOutcomes);
    this.#refused = metrics.counter(
      "hl7_connections_refused",
      "MLLP connections refused.",
      "reason",
      refusals,
    );
    this.#unreadAcks = metrics.counter("hl7_acks_dropped", "ACKs not sent because the sender reads none.");
  }

  message(outcome: Outcome): void {
    this.#messages.inc({ outcome });
  }

  rows(outcome: RowOutcome, count: number): void {
    this.#rows.inc({ outcome }, count);
  }

  refusedConnection(way: Way, reason: (typeof refusals)[number], peer: string, why: string): void {
    this.#refused.inc({ reason });
    way.warn(`connection ${reason}`, `refused a connection: ${why}`, { peer, scope: null });
  }

  droppedAck(way: Way, peer: string): void {
    this.#unreadAcks.inc();
    way.warn("acks", "a sender reads no ACKs, so they are dropped: set ack to none for it", { peer });
  }
}
