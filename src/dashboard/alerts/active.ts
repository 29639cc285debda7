import type { AlertEvent, Client } from "../../client/index.js";
import { formatCount, messageOf } from "../format.js";
import { byUrgency } from "./words.js";

const MAX_ACTIVE = 2000;
const ASK_EVERY_MS = 1000;
const REST_MS_PER_ALERT = 4;

/** "3", or "2,000+" if there may be more than are listed. */
export const countOf = ({ length }: AlertEvent[]) =>
  `${formatCount(length)}${length >= MAX_ACTIVE ? "+" : ""}`;

/**
 * The alerts that are active in all the sessions that the token covers. It asks again and again, in a hidden tab
 * too: that costs the server in proportion to the alerts, where a subscription would to the sessions.
 */
export class ActiveAlerts extends EventTarget {
  readonly #client: Client;
  /** The most urgent first. */
  list: AlertEvent[] = [];
  /** Why the list may be out of date. */
  problem: string | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #round = 0;

  constructor(client: Client) {
    super();
    this.#client = client;
    client.onState(() => this.refresh());
  }

  /** Calls the listener now, and after each answer. */
  watch(listener: () => void, signal?: AbortSignal): void {
    this.addEventListener("change", listener, { signal });
    listener();
  }

  async refresh(): Promise<void> {
    clearTimeout(this.#timer);
    const round = ++this.#round;
    const { status } = this.#client.state;
    let [list, problem]: [AlertEvent[], string?] = [status === "closed" ? [] : this.list];
    try {
      if (status === "connected") list = await this.#client.activeAlerts({ limit: MAX_ACTIVE });
      else problem = "the page is not connected";
    } catch (error) {
      problem = messageOf(error);
    }
    if (round !== this.#round) return;
    this.list = list.toSorted(byUrgency);
    this.problem = problem;
    this.dispatchEvent(new Event("change"));
    if (status !== "connected") return;
    this.#timer = setTimeout(() => this.refresh(), ASK_EVERY_MS + REST_MS_PER_ALERT * list.length);
  }
}
