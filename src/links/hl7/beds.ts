import { Bed } from "../../inputs/hl7/bed.js";
import type { Hl7Sender } from "../../inputs/hl7/sender.js";
import type { LinkHost } from "../host.js";

/** Beyond this many, the bed that was heard from least recently is forgotten. Its sessions say all that matters of it. */
const MAX_BEDS = 10_000;
const MAX_LISTED_SESSIONS = 1000;

/** What the link remembers of each bed, across connections. */
export class Beds {
  readonly #engine: LinkHost["engine"];
  /** Each bed with the connection that last sent for it, the least recent first. */
  readonly #known = new Map<string, { bed: Bed; sender: Hl7Sender }>();

  constructor(engine: LinkHost["engine"]) {
    this.#engine = engine;
  }

  /** The bed, which knows its stored sessions. Rejects while the store is away. Calls for one bed must not overlap. */
  async load(device: string, sender: Hl7Sender): Promise<Bed> {
    const { store, limits, sessions } = this.#engine;
    const known = this.#known.get(device);
    const bed = known?.bed ?? new Bed(device, limits, (session) => sessions.ruleFor(session)?.unit);
    // Between two connections to this node, the bed may have sent to another.
    if (!known || (store.shared && known.sender !== sender)) {
      const stored = await store.list({ prefix: `${device}.`, limit: MAX_LISTED_SESSIONS });
      for (const { name } of stored) bed.names.learn(name);
    }
    this.#known.delete(device);
    this.#known.set(device, { bed, sender });
    if (this.#known.size > MAX_BEDS) this.#known.delete(this.#known.keys().next().value ?? "");
    return bed;
  }
}
