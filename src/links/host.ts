import type { Counter } from "prom-client";
import type { Devices } from "../devices/devices.js";
import type { Limits } from "../protocol/limits.js";
import type { Sessions } from "../sessions/sessions.js";
import type { Change, Store } from "../store/store.js";
import type { Intake } from "./intake/intake.js";
import type { LogHost } from "./throttled-log.js";

/** What the server gives a link to another system. */
export interface LinkHost extends LogHost {
  engine: {
    store: Store;
    limits: Limits;
    sessions: Sessions;
    devices: Devices;
    /**
     * Calls the listener with each change that this node commits, alert events among them. Other nodes' changes
     * are not included, nor a write whose outcome an outage hid: `store.listActive` has the state of all alerts.
     */
    onCommit(listener: (change: Change) => void): void;
  };
  settings: { store: string; dataDir: string };
  metrics: {
    counter(name: string, help: string, label?: string, values?: readonly string[]): Counter;
    gauge(name: string, help: string, read: () => number): void;
  };
  intake: Intake;
}
