import { deviceOf } from "../../protocol/name-parts.js";
import { passDamage, type Store } from "../../store/store.js";
import type { SetBack } from "./session-clock.js";

/** An upload of late samples asks again and again, so an answer is kept this long. */
const FRESH_MS = 1000;
const MAX_SESSIONS_ASKED = 128;

/** Finds whether any of a device's sessions has seen its clock set back. Each has that in its snapshot. */
export class DeviceClocks {
  readonly #store: Store;
  readonly #now: () => number;
  /** Oldest first. */
  readonly #answers = new Map<string, { askedMs: number; setBack: Promise<SetBack | undefined> }>();

  constructor(store: Store, now: () => number) {
    this.#store = store;
    this.#now = now;
  }

  latestSetBack(session: string): Promise<SetBack | undefined> {
    const [device, nowMs] = [deviceOf(session), this.#now()];
    for (const [known, { askedMs }] of this.#answers) {
      if (Math.abs(nowMs - askedMs) < FRESH_MS) break;
      this.#answers.delete(known);
    }
    const answer = this.#answers.get(device) ?? { askedMs: nowMs, setBack: this.#read(device) };
    this.#answers.set(device, answer);
    return answer.setBack.catch((error) => {
      this.forget(session);
      throw error;
    });
  }

  /** Call it once a session has stored a new finding. */
  forget(session: string): void {
    this.#answers.delete(deviceOf(session));
  }

  async #read(device: string): Promise<SetBack | undefined> {
    const sessions = await this.#store.list({ prefix: `${device}.`, limit: MAX_SESSIONS_ASKED });
    const loaded = await Promise.all(sessions.map(({ name }) => this.#store.load(name).catch(passDamage)));
    const found = loaded.flatMap(
      (stored) => (stored !== "damaged" && stored?.snapshot.notes?.clock?.setBack) || [],
    );
    return found.sort((a, b) => b.at[1] - a.at[1])[0];
  }
}
