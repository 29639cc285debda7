import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { FORMAT_VERSION } from "../codec.js";
import { type Deployment, StoreOpenError } from "../store.js";
import { SLOTS, slotOf } from "./layout.js";
import type { Router } from "./router.js";

/** A node reads the mark every second. Until the older ones have, no new one starts, as they could not read what it writes. */
const OLD_NODES_STOP_MS = 2500;

/** How the data under a prefix is laid out. */
export interface Mark {
  version: number;
  buckets: number;
}

function parseOrUndefined(text: string) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The few keys that describe a whole deployment: its format, its id, and the steps that it has done. */
export class Marks implements Deployment {
  readonly #router: Router;
  readonly #prefix: string;
  readonly #readOnly: boolean;
  id = randomBytes(12).toString("hex");
  upgraded = false;

  constructor(router: Router, prefix: string, readOnly: boolean) {
    this.#router = router;
    this.#prefix = prefix;
    this.#readOnly = readOnly;
  }

  /** As `agree`, and takes the deployment's id. */
  async open(buckets: number): Promise<Mark> {
    const mark = await this.agree(buckets);
    if (this.#readOnly) return mark;
    await this.#agreeOnId(this.upgraded);
    while (await this.#run("get", "upgrading")) await sleep(100);
    return mark;
  }

  /**
   * Reads the format's mark. Where there is none, as in a new or emptied Redis, it marks it as having `buckets`.
   * It raises an older version, which makes older nodes stop. Sessions are upgraded one by one, as they are used.
   */
  async agree(buckets: number): Promise<Mark> {
    const found = await this.#readMark();
    const mark = { version: FORMAT_VERSION, buckets: found?.buckets ?? buckets };
    if (this.#readOnly || found?.version === FORMAT_VERSION) return found ?? mark;
    // The id comes first: once the version is raised, nothing else says that there was an older one.
    await this.#agreeOnId(this.upgraded || found?.version === 1);
    // Those of format 1 are stopped at once, by the keys' types.
    if (found && found.version > 1) await this.#run("set", "upgrading", "1", "px", `${OLD_NODES_STOP_MS}`);
    await this.#run("set", "format", JSON.stringify(mark), ...(found ? [] : ["nx"]));
    return this.agree(buckets);
  }

  async isDone(step: string): Promise<boolean> {
    return (await this.#run("get", `done:${step}`)) !== undefined;
  }

  async markDone(step: string): Promise<void> {
    await this.#run("set", `done:${step}`, "1");
  }

  async #readMark(): Promise<Mark | undefined> {
    const text = await this.#run("get", "format");
    if (text === undefined) return undefined;
    const { version, buckets } = parseOrUndefined(text) ?? {};
    if (version > FORMAT_VERSION) {
      throw new StoreOpenError(
        `Redis holds data of format ${version}, but this release reads up to ${FORMAT_VERSION}: upgrade Steadyline`,
      );
    }
    if (version >= 1 && Number.isInteger(buckets) && buckets >= 1 && buckets <= SLOTS)
      return { version, buckets };
    throw this.#foreign("format");
  }

  async #agreeOnId(upgraded: boolean): Promise<void> {
    const text = await this.#run("get", "deployment");
    if (text === undefined) {
      await this.#run("set", "deployment", JSON.stringify({ id: this.id, upgraded }), "nx");
      return this.#agreeOnId(upgraded);
    }
    const stored = parseOrUndefined(text);
    if (typeof stored?.id !== "string") throw this.#foreign("deployment");
    this.id = stored.id;
    this.upgraded = stored.upgraded === true;
  }

  async #run(command: string, name: string, ...args: string[]): Promise<string | undefined> {
    const key = `${this.#prefix}:${name}`;
    return (
      await this.#router.run<Buffer | null>({ slot: slotOf(key), command, args: [key, ...args] })
    )?.toString();
  }

  #foreign(name: string): StoreOpenError {
    return new StoreOpenError(
      `the Redis key ${this.#prefix}:${name} is not Steadyline's: set redis.keyPrefix to another prefix`,
    );
  }
}
