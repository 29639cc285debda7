import type { Definition } from "../protocol/definition.js";
import type { Context } from "./context.js";
import type { DeviceState } from "./device-source.js";
import { isLarge } from "./filtering/filter-size.js";
import { SessionState } from "./session-state.js";
import { join } from "./status.js";

/** Holds a session's state while it is in memory: loads it, makes a new one, or drops it. Use it only in the session's turn. */
export class SessionSlot {
  readonly context: Context;
  readonly name: string;
  state: SessionState | undefined;
  /** If true, the next job loads the state from the store again. */
  stale = false;

  constructor(context: Context, name: string) {
    this.context = context;
    this.name = name;
  }

  /** Loads the state from the store. Undefined if there is no such session. */
  async wake(): Promise<SessionState | undefined> {
    const stored = await this.context.store.load(this.name);
    if (!stored) return undefined;
    await this.waitToBuild(stored.info.definition);
    this.state = new SessionState(this.context, stored.info);
    await this.state.recover(stored.snapshot);
    return this.state;
  }

  async createDraft(definition: Definition, device?: DeviceState): Promise<SessionState> {
    await this.waitToBuild(definition);
    this.state = SessionState.draft(this.context, this.name, definition);
    await join(this.context, this.state, device);
    return this.state;
  }

  /** Drops the state from memory. The next job loads it again. */
  sleep(): void {
    this.state?.release();
    this.state = undefined;
    this.stale = false;
  }

  /** Waits for a time slice in which to build a filter, as thousands of sessions may need theirs at once. */
  waitToBuild(definition: Definition): Promise<number> {
    return this.context.slicer.next(isLarge(definition) ? "long" : "short");
  }
}
