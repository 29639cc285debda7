import { MAX_LISTED_SESSIONS } from "../../inputs/clinical/session-names.js";
import { Bed } from "../../inputs/hl7/bed.js";
import type { Hl7Sender } from "../../inputs/hl7/sender.js";
import type { LinkHost } from "../host.js";
import { LatestMessages } from "./resends.js";

/** Beyond this many, the bed that was heard from least recently is forgotten. Its sessions say all that matters of it. */
const MAX_BEDS = 10_000;

export interface KnownBed {
  bed: Bed;
  latest: LatestMessages;
  /** The connection that last sent for it. */
  sender: Hl7Sender;
}

/** What the link remembers of each bed, across connections. */
export class Beds {
  readonly #engine: LinkHost["engine"];
  /** The least recent first. */
  readonly #known = new Map<string, KnownBed>();

  constructor(engine: LinkHost["engine"]) {
    this.#engine = engine;
  }

  /** The bed, which knows its stored sessions. Rejects while the store is away. Calls for one bed must not overlap. */
  async load(device: string, sender: Hl7Sender): Promise<KnownBed> {
    const { store, limits, sessions } = this.#engine;
    const known = this.#known.get(device);
    const bed = known?.bed ?? new Bed(device, limits, (session) => sessions.ruleFor(session)?.unit);
    // Between two connections to this node, the bed may have sent to another.
    const isCurrent = known && (!store.shared || known.sender === sender);
    if (!isCurrent) {
      const stored = await store.list({ prefix: `${device}.`, limit: MAX_LISTED_SESSIONS });
      for (const { name } of stored) bed.names.learn(name);
    }
    this.#known.delete(device);
    const loaded = { bed, latest: isCurrent ? known.latest : new LatestMessages(), sender };
    this.#known.set(device, loaded);
    if (this.#known.size > MAX_BEDS) this.#known.delete(this.#known.keys().next().value ?? "");
    return loaded;
  }
}
