import { Refusal } from "../protocol/errors.js";
import type { Actor, Pause, PausedSession } from "../protocol/events.js";
import { type Matcher, matcher } from "../protocol/name-parts.js";
import { Documents } from "../store/documents.js";
import { matching } from "../store/paging.js";
import { passDamage, pauseOf, type SessionInfo } from "../store/store.js";
import { mapInParts } from "./device-sessions.js";
import type { DeviceOptions } from "./options.js";

/** No device has this name. */
export const PAUSES_KEY = "~pauses";
const MAX_PAUSES = 1000;

/** A pause, and the sessions that it is for: those that match, and that its token covers. */
interface Order {
  pause: Pause;
  match: string;
  covered: string[];
}

const isFor = ({ match, covered }: Order, name: string) =>
  matcher(match)(name) && covered.some((pattern) => matcher(pattern)(name));

/**
 * Pauses alerts. A session holds its own pause, and ends it by the clock alone. The store also holds the list of
 * those in force, oldest first, for sessions that are made meanwhile and for finishing one that a kill cut short.
 */
export class Pauses {
  readonly #options: DeviceOptions;
  readonly orders: Documents<Order[]>;

  constructor(options: DeviceOptions) {
    this.#options = options;
    this.orders = new Documents(options.store, options.log);
  }

  /** The newest pause for a name. It may be over, and may be one that only ended another. */
  async forSession(name: string): Promise<Pause | undefined> {
    return (await this.orders.read(PAUSES_KEY)).value?.findLast((order) => isFor(order, name))?.pause;
  }

  /** Replaces any pause of these sessions. Gives how many there are, and when it ends. */
  async pause(match: string, covered: string[], forMs: number, actor: Actor) {
    for (;;) {
      const stored = await this.orders.read(PAUSES_KEY);
      const [earlier, nowMs] = [stored.value ?? [], this.#options.now()];
      // `from` also orders pauses, so it rises even if nodes' clocks differ.
      const from = Math.max(nowMs, (earlier.at(-1)?.pause.from ?? 0) + 1);
      const order = { match, covered, pause: { ...actor, from, until: nowMs + forMs } };
      const others = earlier.filter((other) => other.match !== match || `${other.covered}` !== `${covered}`);
      // One that is over may still be cutting an older one short.
      const first = others.findIndex(({ pause }) => pause.until > nowMs);
      const orders = [...(first < 0 ? [] : others.slice(first)), order];
      if (orders.length > MAX_PAUSES && forMs > 0)
        throw new Refusal("limit", `${MAX_PAUSES} pauses are in force: use wider patterns`, {
          retryable: true,
        });
      if (await this.orders.write(stored, orders.slice(-2 * MAX_PAUSES), nowMs))
        return { sessions: await this.#spread(order, orders), until: order.pause.until };
    }
  }

  /** Checks that every session has its pause. */
  async finish(): Promise<void> {
    const stored = await this.orders.read(PAUSES_KEY);
    for (const order of stored.value ?? []) await this.#spread(order, stored.value ?? []);
    await this.orders.finish(stored);
  }

  /** The sessions whose alerts are paused now, in order. */
  async list(wanted: Matcher): Promise<PausedSession[]> {
    const nowMs = this.#options.now();
    const { value: orders = [] } = await this.orders.read(PAUSES_KEY);
    const paused = new Map<string, PausedSession>();
    for (const order of orders.filter(({ pause }) => pause.until > nowMs)) {
      for (const info of await this.#sessionsOf(order)) {
        const pause = pauseOf(info, nowMs);
        if (pause && wanted(info.name)) paused.set(info.name, { session: info.name, ...pause });
      }
    }
    return [...paused.values()].sort((a, b) => (a.session < b.session ? -1 : 1));
  }

  async #sessionsOf({ match, covered }: Order): Promise<SessionInfo[]> {
    const [sessions, covers] = [[] as SessionInfo[], covered.map(matcher)];
    for await (const page of matching(this.#options.store, match))
      sessions.push(...page.filter(({ name }) => covers.some((matches) => matches(name))));
    return sessions;
  }

  /** Gives a pause to its sessions, but for those that a later one is for. Gives how many sessions it has. */
  async #spread(order: Order, orders: Order[]): Promise<number> {
    const { sessions, now } = this.#options;
    const [{ pause }, later] = [order, orders.slice(orders.indexOf(order) + 1)];
    const all = await this.#sessionsOf(order);
    const needsIt = (info: SessionInfo) =>
      (info.status?.pause?.from ?? 0) < pause.from &&
      (pause.until > now() || pauseOf(info, now())) &&
      !later.some((other) => isFor(other, info.name));
    await mapInParts(all.filter(needsIt), ({ name }) => sessions().pause(name, pause).catch(passDamage));
    return all.length;
  }
}
